"""The answer of a solve, written into the linopy model as one of linopy's own solvers would."""

import warnings
from typing import Any

import numpy as np

from lshaped.model.data import Array, Indices
from lshaped.model.problem import Problem
from lshaped.model.singletons import Singletons
from lshaped.modelling.blocks.placement import Blocks
from lshaped.modelling.linopy.translation import Translation
from lshaped.solving.answer import Prices, decisions, prices
from lshaped.solving.front_end import FrontEnd
from lshaped.solving.result import Result
from lshaped.support.clock import Stop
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


class LinopyFrontEnd(FrontEnd):
    def __init__(
        self,
        model: Any,
        translation: Translation,
        blocks: Blocks,
        singletons: Singletons,
        originals: Indices,
    ) -> None:
        """`originals` has the first copy of each row that all scenarios repeat, and else −1."""
        self._model, self._digest = model, translation.digest()
        self._variables, self._constraints = translation.columns, translation.rows
        self._columns, self._rows = blocks.columns, blocks.rows
        self._singletons, self._originals = singletons, originals

    def require_current(self) -> None:
        if Translation(self._model).digest() != self._digest:
            raise InputError("the linopy model has changed since from_linopy: call that again")

    def publish_result(self, problem: Problem, result: Result) -> None:
        model = self._model
        model.reset_solution()
        model.status = "warning" if result.x is None else "ok"
        model.termination_condition = _CONDITIONS[result.status]
        model.objective.set_value(np.nan if result.x is None else result.objective)
        if result.x is None:
            return
        try:
            self._write(problem, result)
        except (InputError, Stop) as error:  # the result itself must still reach the user
            model.status = "warning"
            message = f"the solution could not be written into the linopy model: {error}"
            warnings.warn(message, RuntimeWarning, stacklevel=3)

    def _write(self, problem: Problem, result: Result) -> None:
        model = self._model
        found = decisions(problem, result)
        values = self._columns.gather(found.x, found.y)[: len(self._variables)]
        for grid, part in self._variables.parts(values):
            model.variables[grid.name].solution = grid.filled(part)
        if result.status == Status.OPTIMAL:
            for grid, part in self._constraints.parts(
                self._duals(problem, prices(problem, result))
            ):
                model.constraints[grid.name].dual = grid.filled(part)

    def _duals(self, problem: Problem, found: Prices) -> Array:
        """linopy's duals are those of the weighted objective."""
        weights = problem.probabilities[:, None]
        rows = self._rows.gather(found.first_rows, weights * found.second_rows)
        columns = self._columns.gather(found.first_columns, weights * found.second_columns)
        sign = 1.0 if problem.sense == "min" else -1.0
        reduced_costs = sign * columns[None, : len(self._variables)]
        rows[self._singletons.rows] = sign * self._singletons.prices(reduced_costs)[0] + 0.0
        duals = rows[: len(self._originals)]
        # The copies of a repeated row share its price equally.
        is_copy = self._originals >= 0
        duals[is_copy] = duals[self._originals[is_copy]] / problem.n_scenarios
        return duals
