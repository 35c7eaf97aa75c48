"""The presolve of cones leaves a smaller form, with cvxpy's own optimum and dual values."""

import cvxpy as cp
import numpy as np
import pytest

import lshaped
from tests.support.reference import assert_solves, convex_minimum

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
CAPS = np.array([1.0, 1.5, 2.5])

# A limit on y, and the columns and cones that its form should have.
LIMITS = {
    "norm": (lambda y, cap: cp.norm(y) <= cap, 3, 1),
    "square": (lambda y, cap: cp.square(y) <= cap, 3, 3),
    "exp": (lambda y, cap: 2 * cp.exp(y) <= 3 * cap, 3, 3),
    "log": (lambda y, cap: cp.log(cap - y) >= y, 3, 3),
    "entropy": (lambda y, cap: y <= -cp.rel_entr(cap, 2 * cap - y), 3, 3),
    "power": (lambda y, cap: cp.power(y, 1.5) <= cap, 3, 3),
    "power of abs": (lambda y, cap: cp.sum(cp.abs(y - 1) ** 3) <= cap, 6, 3),
    "root": (lambda y, cap: cp.power(cap - y, 0.3) >= 0.9, 6, 3),
    "3-norm": (lambda y, cap: cp.norm(y, 3) <= cap, 7, 3),
    "cone": (lambda y, cap: cp.SOC(cap + 0 * y[0], y), 3, 1),
}


def model(limit):
    x, cap = cp.Variable(name="x"), cp.Parameter(pos=True)

    def recourse(cap):
        y = cp.Variable(3)
        return cp.sum_squares(y) - [3, 5, 8] @ y, [limit(y, cap), y[0] + y[1] <= x]

    cost, rules = recourse(cap)
    first, second = cp.Problem(cp.Minimize(cp.square(x))), cp.Problem(cp.Minimize(cost), rules)
    parts = [recourse(cp.Constant(each)) for each in CAPS]
    whole = cp.square(x) + sum(cost for cost, _ in parts) / 3
    expected = convex_minimum(whole, [rule for _, own in parts for rule in own])
    return lshaped.from_cvxpy(first, second, {cap: CAPS}), rules[0], expected, parts


@pytest.mark.parametrize("name", LIMITS)
def test_a_smaller_form_with_the_same_answer(name):
    limit, columns, cones = LIMITS[name]
    problem, rule, expected, parts = model(limit)
    assert problem.second.n_columns == columns
    assert len(problem.second.cones) == cones
    assert_solves(lshaped.solve(problem, rel_tol=1e-8), expected)
    for k, variable in enumerate(rule.dual_variables):
        theirs = np.array([3 * own[0].dual_variables[k].value for _, own in parts])
        assert np.abs(theirs).max() > 0.1
        assert variable.value.ravel() == pytest.approx(theirs.ravel(), abs=5e-3)


@pytest.mark.parametrize(
    ("exponent", "optimum"), [(4, -0.75 / 4 ** (1 / 3)), (4 / 3, 0), (3, 0), (6, 0)]
)
def test_a_power_keeps_the_domain_that_cvxpy_documents(exponent, optimum):
    x = cp.Variable()
    first = cp.Problem(cp.Minimize(cp.power(x, exponent) + x))
    problem = lshaped.from_cvxpy(first, cp.Problem(cp.Minimize(0)), {})
    assert_solves(lshaped.solve(problem), optimum)


def test_a_repeated_row_is_dropped_unless_some_scenario_tells_it_apart():
    x, y = cp.Variable(), cp.Variable(2, nonneg=True)
    a, b = cp.Parameter(), cp.Parameter()
    rules = [cp.sum(y) <= a, y[0] + y[1] <= a, cp.sum(y) <= b, y[0] - y[1] == x, y[0] == x + y[1]]
    first, second = cp.Problem(cp.Minimize(0), [x == 0]), cp.Problem(cp.Minimize(-y[0]), rules)
    problem = lshaped.from_cvxpy(first, second, {a: [2, 6], b: [2, 4]})
    assert (problem.first.n_rows, problem.second.n_rows) == (0, 3)
    assert_solves(lshaped.solve(problem), -1.5)


def test_a_limit_that_a_scenario_switches_off_keeps_its_variable():
    x, y, cap = cp.Variable(bounds=[0, 1]), cp.Variable(2), cp.Parameter()
    second = cp.Problem(cp.Minimize(cp.sum_squares(y) - 10 * y[0]), [cp.norm(y) <= cap + x])
    problem = lshaped.from_cvxpy(cp.Problem(cp.Minimize(0), [x >= 0]), second, {cap: [1, np.inf]})
    assert_solves(lshaped.solve(problem), (4 - 20 - 25) / 2)


def test_a_conflict_names_a_constraint_that_went_into_a_cone():
    x = cp.Variable(2, "x")
    limits = [(cp.sum_squares(x) <= 1).set_label("ball"), (cp.sum(x) >= 3).set_label("sum")]
    problem = lshaped.from_cvxpy(cp.Problem(cp.Minimize(0), limits), cp.Problem(cp.Minimize(0)), {})
    assert sorted(lshaped.solve(problem).conflict) == [(None, "ball"), (None, "sum")]


@pytest.mark.parametrize("atom", [cp.maximum, cp.kl_div, lambda y, d: cp.abs(y - d) + d])
def test_a_random_weight_on_a_function_of_random_data_is_compiled_once(atom, monkeypatch):
    x, y, weight, demand = cp.Variable(), cp.Variable(), cp.Parameter(pos=True), cp.Parameter()
    first = cp.Problem(cp.Minimize(cp.square(x - 3)))
    second = cp.Problem(cp.Minimize(weight * atom(y, demand)), [y >= x])
    costs = sum(
        w * atom(cp.Variable(nonneg=True) + x, d) for w, d in zip(CAPS, CAPS[::-1], strict=True)
    )
    compiled, original = [], cp.Problem.get_problem_data
    with monkeypatch.context() as patch:
        patch.setattr(
            cp.Problem, "get_problem_data", lambda *a, **k: compiled.append(1) or original(*a, **k)
        )
        problem = lshaped.from_cvxpy(first, second, {weight: CAPS, demand: CAPS[::-1]})
    assert len(compiled) == 2
    assert_solves(lshaped.solve(problem), convex_minimum(first.objective.expr + costs / 3, []))
