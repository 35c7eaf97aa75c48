"""`from_cvxpy`, and the problem that it returns."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import cvxpy as cp
import numpy as np

from lshaped.model.data import Array, Indices
from lshaped.model.problem import Problem, Stage, altered, subset
from lshaped.model.validation import as_plan, require_count
from lshaped.modelling.cvxpy.checks import require_convex, scenario_values
from lshaped.modelling.cvxpy.conic_form import ConicForm, compile_stage
from lshaped.modelling.cvxpy.rewriting import Rewriter, Values
from lshaped.modelling.cvxpy.stages import Converted, convert
from lshaped.recourse.plans import scenario_decisions
from lshaped.solving.front_end import FrontEnd, front_end_of
from lshaped.support.errors import InputError

if TYPE_CHECKING:
    from collections.abc import Callable, Mapping


@dataclass(frozen=True, init=False, eq=False, repr=False)
class CvxpyProblem(Problem):
    """A plan x lists the variables of `first.variables()` in turn, each flattened by columns."""

    first_variables: tuple[cp.Variable, ...]
    second_variables: tuple[cp.Variable, ...]

    @property
    def n_decisions(self) -> int:
        return sum(variable.size for variable in self.first_variables)

    def replace(self, **changes: Any) -> Problem:
        raise InputError(
            "a cvxpy model is changed in cvxpy: set a Parameter's value, and call from_cvxpy again"
        )

    def second_stage(self, scenario: int, x: Any = None) -> dict[cp.Variable, Array]:
        """The best second-stage values in one scenario, by variable.

        They answer the plan `x`, or by default the values that the first-stage variables hold.
        """
        require_count("scenario", scenario, 0)
        if scenario >= self.n_scenarios:
            raise InputError(
                f"scenario is {scenario}, but they run from 0 to {self.n_scenarios - 1}"
            )
        held = {variable: variable.value for variable in self.first_variables}
        plan = front_end_of(self).read_plan(self, "x", held if x is None else x)
        padded = np.pad(plan, (0, self.first.n_columns - len(plan)))
        decisions = scenario_decisions(subset(self, slice(scenario, scenario + 1)), padded)
        if np.isnan(decisions).any():
            raise InputError(f"scenario {scenario} has no optimal second stage for this x")
        return _split(self.second_variables, decisions)


@dataclass(frozen=True)
class CvxpyFrontEnd(FrontEnd):
    first_variables: tuple[cp.Variable, ...]
    second_variables: tuple[cp.Variable, ...]
    compile_mean: Callable[[], Problem]

    def read_plan(self, problem: Problem, name: str, value: Any) -> Array:
        if isinstance(value, dict):
            given = {getattr(variable, "id", None): part for variable, part in value.items()}
            for variable in self.first_variables:
                if given.get(variable.id) is None:
                    advice = (
                        "its keys are the cvxpy variables, not their names"
                        if None in given
                        else "solve first, or give one"
                    )
                    raise InputError(f"{name} has no value for {variable.name()}: {advice}")
            parts = [given[variable.id] for variable in self.first_variables]
            value = np.concatenate(
                [np.ravel(p.toarray() if hasattr(p, "toarray") else p, order="F") for p in parts]
            )
        return as_plan(name, value, problem.n_decisions)

    def label_decisions(self, decisions: Array) -> Any:
        return _split(self.second_variables, decisions)

    def mean_value(self, problem: Problem) -> Problem:
        """At the mean of the parameters, which need not give the mean of the compiled data."""
        return self.compile_mean()

    def publish_plan(self, x: Array | None) -> None:
        values = {} if x is None else _split(self.first_variables, x)
        for variable in self.first_variables:
            value = values.get(variable)
            variable.save_value(None if value is None else variable.project(value))


def from_cvxpy(
    first: cp.Problem,
    second: cp.Problem,
    scenarios: Mapping[cp.Parameter, Any],
    probabilities: Any = None,
) -> CvxpyProblem:
    """Compile a two-stage model for `solve`, which then sets the first-stage variables' `.value`.

    Args:
        first: its variables are the first stage.
        second: the recourse. It may use first-stage variables anywhere.
        scenarios: the N values of each random parameter. The others keep their present `.value`.
        probabilities: equal by default.
    """
    require_convex("first", first)
    require_convex("second", second)
    return _compile(first, second, scenario_values(first, second, scenarios), probabilities)


def _compile(
    first: cp.Problem, second: cp.Problem, values: Values, probabilities: Any
) -> CvxpyProblem:
    sign = _common_sign(first, second)
    x = tuple(first.variables())
    y = tuple(v for v in second.variables() if v.id not in {each.id for each in x})
    if not x:
        raise InputError("first has no variables: mention each in its objective or constraints")
    rewriter = Rewriter(values)
    count = values.count or 1
    stage_one = _convert(rewriter, rewriter.stage(first, sign), x, (), 0, 1)
    n = stage_one.stage.n_columns
    stage_two = _convert(rewriter, rewriter.stage(second, sign), y, x, n, count)
    if values.count and probabilities is None:
        probabilities = np.full(count, 1 / count)
    if values.count and np.shape(probabilities) != (count,):
        raise InputError(
            f"probabilities has shape {np.shape(probabilities)}, but there are {count} scenarios"
        )
    problem = CvxpyProblem(
        _signed(stage_one.stage, sign),
        _signed(stage_two.stage, sign),
        technology=stage_two.technology,
        probabilities=probabilities,
        sense="min" if sign > 0 else "max",
        constant=sign * stage_one.constant,
    )
    mean = partial(_compile_mean, first, second, values, problem.probabilities)
    vars(problem).update(first_variables=x, second_variables=y, front_end=CvxpyFrontEnd(x, y, mean))
    return problem


def _compile_mean(
    first: cp.Problem, second: cp.Problem, values: Values, probabilities: Array
) -> Problem:
    mean = _compile(first, second, values.mean(probabilities), None)
    return altered(mean, probabilities=probabilities.sum(keepdims=True))


def _common_sign(first: cp.Problem, second: cp.Problem) -> float:
    """A stage with a constant objective, such as `Minimize(0)`, takes the other one's sense."""
    stages = [stage for stage in (first, second) if not stage.objective.expr.is_zero()] or [first]
    signs = {1.0 if isinstance(stage.objective, cp.Minimize) else -1.0 for stage in stages}
    if len(signs) > 1:
        raise InputError(
            "one of first and second minimises and the other maximises: negate one objective"
        )
    return signs.pop()


def _convert(
    rewriter: Rewriter,
    problem: cp.Problem,
    own: tuple[cp.Variable, ...],
    earlier: tuple[cp.Variable, ...],
    n: int,
    count: int,
) -> Converted:
    """The stage's own variables come first among its columns, then cvxpy's auxiliaries."""
    if not problem.variables():
        problem = cp.Problem(problem.objective, [*problem.constraints, cp.Variable() == 0])
    form = compile_stage(problem, rewriter.tables, count)
    mine, theirs = (_positions(form, rewriter, variables) for variables in (own, earlier))
    in_x = np.full(form.size, -1)
    in_x[theirs[theirs >= 0]] = np.flatnonzero(theirs >= 0)
    auxiliary = np.setdiff1d(np.flatnonzero(in_x < 0), mine)
    mine[mine < 0] = form.size + 1 + np.arange(np.count_nonzero(mine < 0))
    return convert(form, in_x, n, np.concatenate([mine, auxiliary]), constant_apart=not earlier)


def _positions(form: ConicForm, rewriter: Rewriter, variables: tuple[cp.Variable, ...]) -> Indices:
    """Of each entry of the variables in z, or −1."""
    positions = [np.empty(0, np.int64)]
    for variable in variables:
        twin = rewriter.twins.get(variable.id)
        start = None if twin is None else form.columns.get(twin.id)
        positions.append(
            np.full(variable.size, -1) if start is None else start + np.arange(variable.size)
        )
    return np.concatenate(positions)


def _signed(stage: Stage, sign: float) -> Stage:
    hessian = stage.hessian.with_entries(stage.hessian.entries.scaled(sign))
    return altered(stage, cost=stage.cost.scaled(sign), hessian=hessian)


def _split(variables: tuple[cp.Variable, ...], flat: Array) -> dict[cp.Variable, Array]:
    """`flat` is one vector, or has a row for each scenario."""
    ends = np.cumsum([variable.size for variable in variables])
    return {
        variable: flat[..., end - variable.size : end].reshape(
            flat.shape[:-1] + variable.shape, order="F"
        )
        for variable, end in zip(variables, ends, strict=True)
    }
