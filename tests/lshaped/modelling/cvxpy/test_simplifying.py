from itertools import chain

import cvxpy as cp
import numpy as np
import pytest

import lshaped
from tests.support.reference import assert_solves, convex_minimum

LIMITS = {
    "abs": lambda u, cap: cp.abs(u) <= 1,
    "shifted and scaled": lambda u, cap: 3 - 2 * cp.abs(u - 0.2) / 4 >= 2.5,
    "random limit": lambda u, cap: cp.abs(u) <= cap,
    "norm_inf": lambda u, cap: cp.norm_inf(u) <= cap[0],
    "norm_inf by rows": lambda u, cap: cp.norm_inf(u, axis=1, keepdims=True) <= np.c_[[1, 0.5]],
    "max by columns": lambda u, cap: cp.max(cp.abs(u), axis=0) <= cap,
    "min": lambda u, cap: cp.min(u) >= -0.3,
    "pos": lambda u, cap: cp.pos(u) <= cap,
    "minimum": lambda u, cap: cp.minimum(u + 1, cap - u, 4) >= 0,
    "norm of a scalar": lambda u, cap: cp.norm(u[0, 1]) <= 0.1,
}


def battery(limit):
    """A strictly convex recourse, as a problem, and its optimum in cvxpy's extensive form."""
    rng = np.random.default_rng(0)
    loads, caps = 2 * rng.normal(size=(3, 2, 3)), rng.uniform(0.5, 1, (3, 3))
    x, load, cap = cp.Variable(name="x"), cp.Parameter((2, 3)), cp.Parameter(3)

    def recourse(load, cap):
        u = cp.Variable((2, 3))
        return cp.sum_squares(u) - cp.vdot(load, u), [limit(u, cap), cp.sum(u) <= x + cap[0]]

    cost, constraints = recourse(load, cap)
    first, second = (
        cp.Problem(cp.Minimize(cp.square(x))),
        cp.Problem(cp.Minimize(cost), constraints),
    )
    costs, lists = zip(*map(recourse, loads, map(cp.Constant, caps)), strict=True)
    expected = convex_minimum(cp.square(x) + sum(costs) / 3, [*chain(*lists)])
    return lshaped.from_cvxpy(first, second, {load: loads, cap: caps}), expected


@pytest.mark.filterwarnings("ignore:.*SCIPY backend")
@pytest.mark.parametrize("name", LIMITS)
def test_a_limit_on_a_maximum_becomes_bounds(name):
    problem, expected = battery(LIMITS[name])
    assert problem.second.n_columns == 6
    assert np.count_nonzero(np.diff(problem.second.matrix.indptr)) == 1
    result = lshaped.solve(problem, method="level")
    assert_solves(result, expected)
    assert result.backend == "batched_qp"


def test_a_limit_that_is_a_variable_becomes_rows_but_a_long_one_is_not_repeated():
    x, u = cp.Variable(9, nonneg=True), cp.Variable(9)
    first = cp.Problem(cp.Minimize(cp.sum(x)))
    for limit, columns, expected in [
        (cp.abs(u) <= x, 9, -9 / 4),
        (cp.norm_inf(u) <= x[0], 9, -(17**2) / 36),
        (cp.norm_inf(u) <= cp.sum(x), 10, -(17**2) / 36),
    ]:
        second = cp.Problem(cp.Minimize(cp.sum_squares(u) - 2 * cp.sum(u)), [limit])
        problem = lshaped.from_cvxpy(first, second, {})
        assert problem.second.n_columns == columns
        assert_solves(lshaped.solve(problem), expected)


def test_the_square_of_a_norm_is_quadratic():
    x, y = cp.Variable(), cp.Variable(2)
    second = cp.Problem(cp.Minimize(cp.norm(y) ** 2 + cp.abs(y[0]) ** 2), [y >= x])
    problem = lshaped.from_cvxpy(cp.Problem(cp.Minimize(-6 * x)), second, {})
    assert not problem.second.cones
    assert_solves(lshaped.solve(problem), -3)
