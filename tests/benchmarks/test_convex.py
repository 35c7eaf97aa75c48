"""General convex recourse, against cvxpy itself."""

from contextlib import suppress
from functools import partial

import cvxpy as cp
import numpy as np
import pytest

import lshaped
from generators.convex import exponential_model, second_order_model
from tests.benchmarks.conftest import stopwatch

families = pytest.mark.parametrize("family", [exponential_model, second_order_model])


def model(family, count):
    first, second, scenarios = family(8, 5, 6, 4, count, 0, True)
    ((limit, values),) = scenarios.items()
    return first, second, limit, values


@families
def test_one_pass(timed, report, family):
    first, second, limit, values = model(family, 8000)
    plan = np.ones(8)
    problems = {n: lshaped.from_cvxpy(first, second, {limit: values[:n]}) for n in (2000, 8000)}
    ours, seconds = timed(lambda: lshaped.evaluate(problems[2000], plan), rounds=5)
    longer = np.median(
        [stopwatch(lambda: lshaped.evaluate(problems[8000], plan))[1] for _ in range(3)]
    )
    fixed = {id(first.variables()[0]): cp.Constant(plan)}
    scenario = cp.Problem(
        second.objective.tree_copy(fixed), [rule.tree_copy(fixed) for rule in second.constraints]
    )

    def by_cvxpy(limits):
        costs = []
        for limit.value in limits:
            costs.append(scenario.solve(cp.CLARABEL))
        return costs

    by_cvxpy(values[:5])
    costs, theirs = stopwatch(lambda: by_cvxpy(values[:2000]))
    assert ours.scenario_costs == pytest.approx(costs, rel=1e-5, abs=1e-5)
    report(
        f"{family.__name__}, a pass",
        f"{seconds:.3g} s; cvxpy {theirs:.3g} s; {theirs / seconds:.3g}×; "
        f"4 N takes {longer / seconds:.3g}×",
    )


def first_to_succeed(objective, constraints):
    """Clarabel stalls on thousands of exponential cones. A failed try is not charged to cvxpy."""
    for solver, settings in ((cp.CLARABEL, {}), (cp.SCS, {"eps": 1e-5})):
        with suppress(cp.SolverError):
            solve = partial(cp.Problem(objective, constraints).solve, solver, **settings)
            return solver, *stopwatch(solve)
    pytest.fail("cvxpy solved the extensive form with neither solver")


@families
def test_end_to_end(timed, report, family):
    """Against the best case for cvxpy: an extensive form that is vectorised over the scenarios."""
    first, second, limit, values = model(family, 2000)
    result, seconds = timed(
        lambda: lshaped.solve(lshaped.from_cvxpy(first, second, {limit: values}))
    )
    (x,), y = first.variables(), cp.Variable((2000, 6), nonneg=True)
    price = next(c.value for c in second.objective.constants() if c.shape == (6,))
    recourse, technology = (c.value for c in second.constraints[0].constants())
    if family is exponential_model:
        costs = cp.log_sum_exp(y, axis=1) - cp.sum(cp.log(y + 0.1), axis=1)
    else:
        costs = 2 * cp.norm(y - 1, axis=1) + cp.norm(
            cp.hstack([y, np.ones((2000, 1)) * x[0]]), axis=1
        )
    rows = (
        y @ recourse.T + np.ones((2000, 1)) @ cp.reshape(technology @ x, (1, 4), order="C")
        <= values
    )
    objective = cp.Minimize(2000 * first.objective.expr + cp.sum(y @ price + costs))
    name, optimum, theirs = first_to_succeed(objective, [*first.constraints, rows])
    assert result.objective == pytest.approx(optimum / 2000, rel=1e-5)
    report(
        f"{family.__name__}, a solve",
        f"{seconds:.3g} s, {result.nie} passes; {name} {theirs:.3g} s; {theirs / seconds:.3g}×",
    )
