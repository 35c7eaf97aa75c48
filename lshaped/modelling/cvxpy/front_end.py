"""How the solver speaks to a cvxpy model."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from lshaped.model.data import Array
from lshaped.model.labels import Names
from lshaped.model.problem import Problem, Stage, subset
from lshaped.model.validation import as_numbers
from lshaped.modelling.cvxpy.attributes import marked
from lshaped.modelling.cvxpy.naming import bound_names
from lshaped.modelling.cvxpy.presolving import Presolver
from lshaped.modelling.cvxpy.prices import constraint_prices, publish_dual_values
from lshaped.modelling.cvxpy.rewriting import Rewriter
from lshaped.modelling.cvxpy.rules import by_columns
from lshaped.modelling.cvxpy.translation import Translation
from lshaped.modelling.cvxpy.values import Values
from lshaped.recourse.plans import scenario_decisions
from lshaped.solving.front_end import FrontEnd
from lshaped.solving.result import Result
from lshaped.support.clock import Clock
from lshaped.support.errors import InputError
from lshaped.support.status import Status


@dataclass(frozen=True, eq=False)
class CvxpyFrontEnd(FrontEnd):
    first: Translation
    second: Translation
    values: Values
    compile_mean: Callable[[], Problem]
    compile_with: Callable[[type[Rewriter]], Problem]

    def read_plan(self, problem: Problem, name: str, value: Any) -> Array:
        if isinstance(value, dict) and any(isinstance(key, cp.Variable) for key in value):
            value = np.concatenate([_part(name, value, each) for each in self.first.variables])
        return super().read_plan(problem, name, value)

    def label_decisions(self, decisions: Array) -> Any:
        return by_variable(self.second.variables, decisions)

    def mean_value(self, problem: Problem) -> Problem:
        """At the mean of the parameters, which need not give the mean of the compiled data."""
        mean = self.compile_mean()
        if problem.second.integer.any():
            return mean
        return mean.relax("recourse" if problem.has_integers else "all")

    def earlier_forms(self) -> Iterator[Problem]:
        """Release 0.2 did not presolve cones, and release 0.1 did not presolve at all."""
        for rewriter in (Presolver, Rewriter):
            with suppress(InputError):  # that form is not the model, so neither are its cuts
                yield self.compile_with(rewriter)

    def require_current(self) -> None:
        self.values.require_current()

    def objection(self, problem: Problem, result: Result) -> str | None:
        """Put the plan, and a few scenarios' answers to it, into the user's own expressions."""
        x = result._warm_start.point
        assert x is not None
        first, second = self.first, self.second
        cost = first.converted.constant + _cost(first.converted.stage, 0, x)
        # The auxiliary variables of the first stage are at their best only to within the gap.
        fault = first.comparison.objection(0, first.conic_point(0, x, x), cost, result.gap)
        scenarios = np.array(second.comparison.scenarios)
        # The translation is the same with and without integrality, and MIPs would take long.
        answers = scenario_decisions(subset(problem, scenarios).relax(), x)
        for s, y in zip(scenarios.tolist(), answers, strict=True):
            # On the edge of feasibility, rounding decides whether there is a y.
            if fault is None and not np.isnan(y).any():
                cost = _cost(second.converted.stage, s, y)
                fault = second.comparison.objection(s, second.conic_point(s, x, y), cost)
        return fault and f"the answer does not hold in the cvxpy model as written: {fault}"

    def publish_plan(self, x: Array | None) -> None:
        publish_dual_values((self.first, self.second), None)  # those of an earlier plan
        values = {} if x is None else by_variable(self.first.variables, x)
        for variable in self.first.variables:
            value = values.get(variable)
            # Projecting removes rounding errors, and makes a diagonal matrix sparse as cvxpy does.
            can_project = value is not None and variable.sparse_idx is None and variable.ndim <= 2
            # It would also round the plan of a relaxation.
            can_project &= not marked(variable, "integer", "boolean").any()
            variable.save_value(variable.project(value) if can_project else value)

    def publish_result(self, problem: Problem, result: Result, threads: int, clock: Clock) -> None:
        if result.status == Status.OPTIMAL:
            publish_dual_values((self.first, self.second), (problem, result))

    def constraint_prices(self, stage: int, rows: Array, columns: Array) -> tuple[Names, Array]:
        return constraint_prices((self.first, self.second)[stage], rows, columns)

    def constraints_behind(self, scenario: int | None, column: int, side: float) -> list[str]:
        stage = self.first if scenario is None else self.second
        return bound_names(stage, scenario or 0, column, side)


def by_variable(variables: tuple[cp.Variable, ...], flat: Array) -> dict[cp.Variable, Array]:
    """`flat` is one vector, or has a row for each scenario."""
    return dict(zip(variables, by_columns(variables, flat), strict=True))


def _part(name: str, plan: dict[Any, Any], variable: cp.Variable) -> Array:
    value = plan.get(variable)
    if value is None:
        raise InputError(f"{name} has no value for {variable.name()}: solve first, or give one")
    part = as_numbers(name, value.toarray() if sp.issparse(value) else value)
    if part.size != variable.size or (part.squeeze().ndim > 1 and part.shape != variable.shape):
        raise InputError(
            f"{name} has shape {part.shape} for {variable.name()}, whose shape is {variable.shape}"
        )
    return part.ravel(order="F")


def _cost(stage: Stage, scenario: int, z: Array) -> float:
    return float(z @ (stage.cost.at(scenario) + stage.hessian.at(scenario) @ z / 2))
