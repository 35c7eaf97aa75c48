"""The answer of a solve, written into the linopy model as one of linopy's own solvers would."""

from typing import Any

import numpy as np

from lshaped.model.data import Indices
from lshaped.model.problem import Problem
from lshaped.model.singletons import Singletons
from lshaped.modelling.blocks.placement import Blocks
from lshaped.modelling.blocks.writing import ModelWriter
from lshaped.modelling.linopy.translation import Translation
from lshaped.solving.answer import Decisions, Prices
from lshaped.solving.result import Result
from lshaped.support.errors import InputError
from lshaped.support.status import Status

_CONDITIONS = {
    Status.OPTIMAL: "optimal",
    Status.INFEASIBLE: "infeasible",
    Status.UNBOUNDED: "unbounded",
    Status.TIME_LIMIT: "time_limit",
    Status.ITERATION_LIMIT: "iteration_limit",
    Status.INTERRUPTED: "user_interrupt",
    Status.NUMERICAL_ERROR: "internal_solver_error",
}


class LinopyFrontEnd(ModelWriter):
    def __init__(
        self,
        model: Any,
        translation: Translation,
        blocks: Blocks,
        singletons: Singletons,
        originals: Indices,
        duals: bool,
    ) -> None:
        """`originals` has the first copy of each row that all scenarios repeat, and else −1."""
        self._model, self._digest = model, translation.digest()
        self._variables, self._constraints = translation.columns, translation.rows
        self._columns, self._rows = blocks.columns, blocks.rows
        self._singletons, self._originals, self._duals = singletons, originals, duals

    def require_current(self) -> None:
        now = Translation(self._model)
        is_alike = now.columns.is_like(self._variables) and now.rows.is_like(self._constraints)
        if not is_alike or now.digest() != self._digest:
            raise InputError("the linopy model has changed since from_linopy: call that again")

    def write_status(self, result: Result) -> None:
        model = self._model
        model.reset_solution()
        model.status = "warning" if result.x is None else "ok"
        model.termination_condition = _CONDITIONS[result.status]
        model.objective.set_value(np.nan if result.x is None else result.objective)

    def write_values(self, found: Decisions) -> None:
        values = self._columns.gather(found.x, found.y)[: len(self._variables)]
        for grid, part in self._variables.parts(values):
            self._model.variables[grid.name].solution = grid.filled(part)

    def wants_prices(self) -> bool:
        return self._duals

    def write_prices(self, problem: Problem, found: Prices) -> None:
        """linopy's duals are those of the weighted objective."""
        weights, sign = problem.probabilities[:, None], 1.0 if problem.sense == "min" else -1.0
        duals = self._rows.gather(found.first_rows, weights * found.second_rows)
        columns = self._columns.gather(found.first_columns, weights * found.second_columns)
        reduced_costs = sign * columns[None, : len(self._variables)]
        duals[self._singletons.rows] = sign * self._singletons.prices(reduced_costs)[0] + 0.0
        # The copies of a repeated row share its price equally.
        copies = np.flatnonzero(self._originals >= 0)
        duals[copies] = duals[self._originals[copies]] / problem.n_scenarios
        for grid, part in self._constraints.parts(duals[: len(self._originals)]):
            self._model.constraints[grid.name].dual = grid.filled(part)
