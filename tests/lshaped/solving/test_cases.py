"""Tiny models that break other Benders codes, under every method and back end."""

import numpy as np
import pytest

import lshaped
from lshaped import Problem, Stage
from lshaped.backends import BACKENDS
from lshaped.solving.settings import method_names
from tests.support.reference import assert_solves

INF = np.inf


def column(values):
    return np.array(values, float)[:, None]


def model_a(demands, probabilities=None, form=">=", cost=1.0, row=1.0):
    """min 2.2x + E[min y1 + 4y2 : y1 + y2 ≥ d − x, y1 ≤ 2], with a free copy of y1."""
    d, zero = row * column(demands), 0 * column(demands)
    sign, slack, lower, upper = {
        ">=": (1, 0, d, zero + INF),
        "<=": (-1, 0, zero - INF, -d),
        "slack": (1, -1, d, d),
        "range": (1, 0, d, d + 100),
    }[form]
    second = Stage(
        cost * np.array([1, 4, 0, 0]),
        [[sign * row, sign * row, 0, slack], [1, 0, -1, 0]],
        *(np.hstack([side, zero]) for side in (lower, upper)),
        lower=[0, 0, -INF, 0],
        upper=[2, INF, INF, INF],
    )
    return Problem(Stage([2.2 * cost], upper=10), second, [[sign * row], [0]], probabilities)


def model_b(demands, most=INF, probabilities=None):
    """min 2x + E[min y : d ≤ y ≤ x]."""
    lower = np.hstack([column(demands), np.full((len(demands), 1), -INF)])
    return Problem(
        Stage([2], upper=most), Stage([1], [[1], [1]], lower, [INF, 0]), [[0], [-1]], probabilities
    )


def selling(sign, least):
    second = Stage([-3 * sign], [[1]], row_upper=0, lower=least, upper=column([2, 6]))
    return Problem(Stage([sign]), second, [[-1]], sense="min" if sign > 0 else "max")


def overshoot(penalty):
    second = Stage([penalty], [[1]], row_lower=-column([1, 3]))
    return Problem(Stage([-1]), second, [[-1]], [0.25, 0.75])


def singular_hessian():
    second = Stage(
        [0, 0], [[1, 0]], column([2, 4]), lower=[0, -10], upper=[INF, 10], hessian=np.diag([1, 0])
    )
    return Problem(Stage([1]), second, [[1]])


def quadratic_bowl():
    """min −x + E[(x − d)² / 2]: no number of cuts bounds the master until one lies beyond d."""
    second = Stage([0], [[1]], column([-1, -3]), column([-1, -3]), lower=-INF, hessian=[[1]])
    return Problem(Stage([-1], lower=-INF), second, [[-1]])


CASES = {
    **{
        f"row as {form}": (model_a([4, 8], form=form), 13.8, 4)
        for form in (">=", "<=", "slack", "range")
    },
    "bad scaling": (model_a([4, 8], cost=1e9, row=1e-6), 1.38e10, 4),
    "unequal probabilities": (model_a([4, 6, 8], [0.2, 0.3, 0.5]), 14.2, 6),
    "one scenario": (model_a([8]), 15.2, 6),
    "repeated scenarios": (model_a([8, 8]), 15.2, 6),
    "many scenarios": (model_a([4, 8] * 20), 13.8, 4),
    **{f"feasibility cut from {s}": (model_b(np.roll([3, 0, 0], s)), 7, 3) for s in range(3)},
    "probability zero still binds": (model_b([0, 3], probabilities=[1, 0]), 6, 3),
    "maximisation": (selling(-1, 1), 6, 6),
    "negative recourse": (selling(1, 0), -6, 6),
    "unbounded master": (overshoot(2), -2, 3),
    "unbounded problem": (overshoot(0.5), -INF, None),
    "unbounded scenario": (Problem(Stage([1]), Stage(column([1, -1])), None), -INF, None),
    "unbounded with probability zero": (
        Problem(Stage([1], lower=2), Stage(column([1, -1])), None, [1, 0]),
        2,
        2,
    ),
    "a hair out of bounds": (
        Problem(Stage([1], upper=1), Stage([1], [[1]], row_upper=0), [[-1e6]]),
        0,
        0,
    ),
    "singular Hessian": (singular_hessian(), 3, None),
    "quadratic bowl": (quadratic_bowl(), -2, None),
}
SETTINGS = [(m, "auto") for m in method_names()]
SETTINGS += [
    (m, b) for m in ("paper", "multicut", "level", "newton", "extensive") for b in BACKENDS
]
everywhere = pytest.mark.parametrize(("method", "backend"), SETTINGS)


@everywhere
@pytest.mark.parametrize("name", CASES)
def test_known_answer(name, method, backend):
    problem, optimum, x = CASES[name]
    result = lshaped.solve(problem, method=method, backend=backend)
    assert_solves(result, optimum, problem.sense)
    assert result.nie == result.nfe + result.nop == len(result.history)
    if x is not None:
        assert result.x == pytest.approx([x], abs=1e-4)


@everywhere
def test_infeasibility_names_its_scenario(method, backend):
    result = lshaped.solve(model_b([0, 0, 3], most=2), method=method, backend=backend)
    assert (result.status, result.x, result.infeasible_scenarios) == ("infeasible", None, (2,))
    assert "scenario 2" in result.message


@pytest.mark.parametrize("method", method_names())
def test_scenarios_that_conflict_are_both_named(method):
    second = Stage([1], [[0]], column([0, 5, 0]), column([9, 9, 4]))
    assert lshaped.solve(
        Problem(Stage([1]), second, [[1]]), method=method
    ).infeasible_scenarios == (1, 2)


@pytest.mark.parametrize("method", method_names())
def test_an_infeasible_first_stage_is_named(method):
    first = Stage([1], [[1]], row_upper=-1)
    result = lshaped.solve(Problem(first, Stage([1]), None), method=method)
    assert (result.status, result.infeasible_scenarios) == ("infeasible", ())
    assert "first stage" in result.message


@pytest.mark.parametrize("method", method_names())
def test_a_ray_does_not_make_an_infeasible_problem_unbounded(method):
    second = Stage([-1, 0], [[0, 1]], row_upper=column([1, -1]))
    assert lshaped.solve(Problem(Stage([-1]), second, [[0]]), method=method).status == "infeasible"


@pytest.mark.parametrize("method", method_names())
def test_probabilities_are_used_as_written(method):
    with pytest.warns(UserWarning, match="sum to 0.999"):
        problem = Problem(
            Stage([1], lower=1000), Stage([1], lower=column([3, 6, 9])), None, [0.333] * 3
        )
    assert lshaped.solve(problem, method=method).objective == pytest.approx(1005.994, abs=1e-6)


@pytest.mark.parametrize("method", method_names())
def test_a_huge_penalty_does_not_price_a_rounding_error(method):
    demand = np.random.default_rng(0).uniform(1, 9, (30, 4))
    second = Stage(
        [1] * 4 + [1e9] * 4,
        np.block([[np.eye(4), np.eye(4)], [np.eye(4), np.zeros((4, 4))]]),
        np.hstack([demand, 0 * demand - INF]),
        [INF] * 4 + [0] * 4,
    )
    problem = Problem(Stage([2, 3, 4, 5]), second, np.vstack([np.zeros((4, 4)), -np.eye(4)]))
    expected = demand.max(axis=0) @ [2, 3, 4, 5] + demand.mean(axis=0).sum()
    assert_solves(lshaped.solve(problem, method=method), expected)
    assert lshaped.evaluate(problem, demand.max(axis=0) + 9e-10).objective == pytest.approx(
        expected
    )


@pytest.mark.parametrize("method", method_names())
def test_a_rare_scenario_can_make_the_problem_unbounded(method):
    problem = Problem(Stage([1]), Stage(column([1, -1])), None, [1 - 1e-12, 1e-12])
    assert lshaped.solve(problem, method=method).status == "unbounded"


@pytest.mark.parametrize("method", method_names())
def test_least_squares_far_from_the_origin(method):
    d = -(3e4 + column([0, 1, 3]))
    second = Stage([0], [[1]], d, d, lower=-INF, hessian=[[2]])
    assert_solves(
        lshaped.solve(Problem(Stage([0], lower=-INF), second, [[-1]]), method=method), 14 / 9
    )
