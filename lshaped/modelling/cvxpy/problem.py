"""`from_cvxpy`, and the problem that it returns."""

from __future__ import annotations

import copy
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import cvxpy as cp
import numpy as np

from lshaped.model.data import Array
from lshaped.model.listing import Entries, Listing
from lshaped.model.problem import Problem, Stage, altered, subset
from lshaped.model.stage import assign
from lshaped.model.validation import require_count
from lshaped.modelling.cvxpy.attributes import marked
from lshaped.modelling.cvxpy.checks import common_sign, require_convex
from lshaped.modelling.cvxpy.front_end import CvxpyFrontEnd, by_variable
from lshaped.modelling.cvxpy.naming import named_columns, named_rows
from lshaped.modelling.cvxpy.orientation import row_signs, turned
from lshaped.modelling.cvxpy.presolving import ConePresolver
from lshaped.modelling.cvxpy.rewriting import Rewriter
from lshaped.modelling.cvxpy.scenarios import Scenarios, read_scenarios
from lshaped.modelling.cvxpy.statement import statement_of
from lshaped.modelling.cvxpy.translation import Translation, translate
from lshaped.modelling.cvxpy.values import Values
from lshaped.recourse.plans import scenario_decisions
from lshaped.support.errors import InputError

if TYPE_CHECKING:
    from collections.abc import Mapping


@dataclass(frozen=True, init=False, eq=False, repr=False)
class CvxpyProblem(Problem):
    """A plan x lists the variables of `first.variables()` in turn, each flattened by columns."""

    first_variables: tuple[cp.Variable, ...]
    second_variables: tuple[cp.Variable, ...]
    front_end: CvxpyFrontEnd  # type: ignore[assignment]

    @property
    def n_decisions(self) -> int:
        return sum(variable.size for variable in self.first_variables)

    def replace(self, **changes: Any) -> Problem:
        raise InputError(
            "a cvxpy model is changed in cvxpy: set a Parameter's value, and call from_cvxpy again"
        )

    def relax(self, which: str = "all") -> Problem:
        """A copy with no integer variables, or with `"recourse"` none in the second stage.

        Its solve sets the same variables' `.value`.
        """
        relaxed, plain = copy.copy(self), super().relax(which)
        assign(relaxed, {"first": plain.first, "second": plain.second})
        return relaxed

    def fingerprint(self) -> str:
        """Of the rows as cvxpy wrote them, since which way a row reads changes no cut."""
        first, second = self.front_end.first, self.front_end.second
        plain = altered(
            self,
            first=altered(_in_own_sense(first), integer=self.first.integer),
            second=altered(_in_own_sense(second), integer=self.second.integer),
            technology=second.converted.technology,
        )
        return plain.fingerprint()

    def second_stage(self, scenario: int, x: Any = None) -> dict[cp.Variable, Array]:
        """The best second-stage values in one scenario, by variable.

        They answer the plan `x`, or by default the values that the first-stage variables hold.
        """
        require_count("scenario", scenario, 0)
        if scenario >= self.n_scenarios:
            raise InputError(
                f"scenario is {scenario}, but they run from 0 to {self.n_scenarios - 1}"
            )
        self.front_end.require_current()
        held = {variable: variable.value for variable in self.first_variables}
        plan = self.front_end.read_plan(self, "x", held if x is None else x)
        padded = np.pad(plan, (0, self.first.n_columns - len(plan)))
        decisions = scenario_decisions(subset(self, slice(scenario, scenario + 1)), padded)[0]
        if np.isnan(decisions).any():
            raise InputError(f"scenario {scenario} has no optimal second stage for this x")
        return by_variable(self.second_variables, decisions)


def from_cvxpy(
    first: cp.Problem,
    second: cp.Problem,
    scenarios: Mapping[cp.Parameter, Any],
    probabilities: Any = None,
) -> CvxpyProblem:
    """Compile a two-stage model for `solve`, which then sets the first-stage variables' `.value`.

    Args:
        first: its variables are the first stage.
        second: the recourse. It may use first-stage variables anywhere. Variables of either
            stage may be `integer` or `boolean`.
        scenarios: the N values of each random parameter. The others keep their present `.value`.
        probabilities: equal by default.

    The compiled form is compared with the model's own expressions, and refused if they differ.
    """
    require_convex("first", first)
    require_convex("second", second)
    return _compile(
        first, second, read_scenarios(first, second, scenarios, probabilities), ConePresolver
    )


def _compile(
    first: cp.Problem, second: cp.Problem, scenarios: Scenarios, rewriter: type[Rewriter]
) -> CvxpyProblem:
    sign, values = common_sign(first, second), scenarios.values
    x = dict.fromkeys(first.variables())
    y = tuple(variable for variable in second.variables() if variable not in x)
    if not x:
        raise InputError("first has no variables: mention each in its objective or constraints")
    one = translate(statement_of("first", first, sign), values, rewriter, tuple(x))
    two = translate(statement_of("second", second, sign, x), values, rewriter, y, one)
    (first_stage, *first_entries), (second_stage, *second_entries) = _stage(one), _stage(two)
    probabilities = scenarios.probabilities
    if probabilities is None and values.count:
        probabilities = np.full(values.count, 1 / values.count)
    problem = CvxpyProblem(
        first_stage,
        second_stage,
        technology=two.converted.technology.scaled(row_signs(two), np.ones(first_stage.n_columns)),
        probabilities=probabilities,
        sense="min" if sign > 0 else "max",
        constant=sign * one.converted.constant,
        scenario_names=scenarios.names,
    )
    mean = partial(_compile_mean, first, second, values, problem.probabilities)
    compile_with = partial(_compile, first, second, scenarios)
    own = {
        "first_variables": one.variables,
        "second_variables": two.variables,
        "front_end": CvxpyFrontEnd(one, two, values, mean, compile_with),
        "listing": Listing(*first_entries, *second_entries),
    }
    assign(problem, own)
    return problem


def _compile_mean(
    first: cp.Problem, second: cp.Problem, values: Values, probabilities: Array
) -> Problem:
    mean = _compile(first, second, Scenarios(values.mean(probabilities), None), ConePresolver)
    return altered(mean, probabilities=probabilities.sum(keepdims=True))


def _stage(translation: Translation) -> tuple[Stage, Entries, Entries]:
    """In the user's sense and names, and which of its columns and rows are the user's own."""
    stage = translation.converted.stage
    (column_names, columns), (row_names, rows) = named_columns(translation), named_rows(translation)
    masks = [marked(each, "integer", "boolean").ravel("F") for each in translation.variables]
    integer = np.concatenate([*masks, np.zeros(stage.n_columns, bool)])[: stage.n_columns]
    named = altered(
        turned(_in_own_sense(translation), row_signs(translation)),
        integer=integer,
        column_names=column_names,
        row_names=row_names or None,
    )
    return named, columns, rows


def _in_own_sense(translation: Translation) -> Stage:
    stage, sign = translation.converted.stage, translation.statement.sign
    hessian = stage.hessian.with_entries(stage.hessian.entries.scaled(sign))
    return altered(stage, cost=stage.cost.scaled(sign), hessian=hessian)
