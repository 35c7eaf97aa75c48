"""What a solve with an integer first stage promises, on every route."""

import itertools

import cvxpy as cp
import numpy as np
import pytest

import generators
import lshaped
from lshaped import Problem, Stage
from tests import soak_integer
from tests.support.integer_models import integer_model, whole_optimum
from tests.support.reference import Model, assert_solves, convex_minimum

ROUTES = ["auto", "in_out", "extensive"]


def covering(first, technology, needs, sense="min"):
    """The recourse is free, and only asks that technology @ x ≥ needs[s]."""
    rows = len(technology)
    second = Stage([0.0], np.zeros((rows, 1)), row_lower=needs, upper=1.0)
    return Problem(first, second, technology, sense=sense)


@pytest.fixture(scope="module")
def sites():
    """The optimum is that of HiGHS on the extensive MIP."""
    return generators.facilities(10, 15, 12, integer=True), 1825.12238665


@pytest.mark.parametrize("seed", range(16))
def test_random_models_match_the_extensive_mip(seed):
    assert soak_integer.check(seed) in ("optimal", "infeasible", "unbounded")


@pytest.mark.slow
def test_more_random_models_match_the_extensive_mip():
    assert not soak_integer.main(16, 200, "first")


@pytest.mark.parametrize("method", ROUTES)
@pytest.mark.parametrize("sign", [1, -1])
def test_a_newsvendor_buys_whole_crates(method, sign):
    # A crate of 4 costs 4, a unit sells for 3, and demand is 2 or 9. Two crates earn 15 − 8.
    first = Stage([sign * 4.0], lower=0.2, upper=3.7, integer=True)
    second = Stage([sign * -3.0], [[1.0]], row_upper=0.0, upper=[[2.0], [9.0]])
    problem = Problem(first, second, [[-4.0]], sense="min" if sign > 0 else "max")
    result = lshaped.solve(problem, method=method)
    assert_solves(result, sign * -7.0, problem.sense)
    assert result.x.tolist() == [2.0] and result.nodes >= 1


NO_WHOLE_POINT = {
    "bounds": covering(Stage([1.0], lower=0.2, upper=0.8, integer=True), [[1.0]], [[0.0]]),
    "a row": covering(Stage([1.0], [[2.0]], 1.0, 1.0, integer=True), [[1.0]], [[0.0]]),
    "scenarios": covering(Stage([1.0], integer=True), [[1.0], [-1.0]], [[1.2, -9], [0, -1.8]]),
    "parity": covering(
        Stage([1.0, 1.0], [[2.0, -2.0]], 1.0, 1.0, integer=True), [[1.0, 0.0]], [[0.0]]
    ),
    "parity of free variables in the recourse": covering(
        Stage([0.0, 0.0], lower=-np.inf, integer=True), [[2.0, -2.0], [-2.0, 2.0]], [[1.0, -1.0]]
    ),
    "a ray with no whole point on it": covering(
        Stage([0.0, -1.0], [[2.0, 0.0]], 1.0, 1.0, integer=True), [[0.0, 1.0]], [[0.0]]
    ),
}


@pytest.mark.parametrize("method", ROUTES)
@pytest.mark.parametrize("name", NO_WHOLE_POINT)
def test_a_feasible_relaxation_with_no_whole_point_is_infeasible(name, method):
    result = lshaped.solve(NO_WHOLE_POINT[name], method=method, time_limit=20)
    assert (result.status, result.x) == ("infeasible", None)


@pytest.mark.parametrize("method", ROUTES)
@pytest.mark.parametrize("big", [1e3, 1e7, 1e10])
def test_a_nearly_closed_site_does_not_count_as_closed(method, big):
    # Opening costs 10 and saves 2 × 50. With x = 50 / big, it would seem to cost nothing.
    second = Stage([1.0, 3.0], [[1.0, 1.0], [1.0, 0.0]], [50.0, -np.inf], [np.inf, 0.01])
    problem = Problem(Stage([10.0], upper=1, integer=True), second, [[0.0], [-big]])
    result = lshaped.solve(problem, method=method)
    assert_solves(result, 60.0)
    assert result.x.tolist() == [1.0]


@pytest.mark.parametrize("method", ROUTES)
def test_rounding_does_not_break_a_row_of_the_first_stage(method):
    first = Stage([-1.0], [[1.0]], row_upper=2.9999995, integer=True)
    assert_solves(lshaped.solve(covering(first, [[1.0]], [[0.0]]), method=method), -2.0)


def test_every_limit_leaves_true_bounds_and_the_best_plan(sites):
    problem, optimum = sites
    whole = lshaped.solve(problem, method="in_out")
    assert_solves(whole, optimum)
    assert whole.nodes > 1 and np.all(
        np.diff([each.lower_bound for each in whole.history[1:]]) >= 0
    )
    for limit in (1, 2, whole.nie // 2, whole.nie - 2):
        result = lshaped.solve(problem, max_iterations=limit)
        assert (result.status, result.nie) == ("iteration_limit", limit)
        assert result.lower_bound - 1e-6 <= optimum <= result.upper_bound + 1e-6
        assert set(result.x) <= {0.0, 1.0}
        assert lshaped.evaluate(problem, result.x).objective == pytest.approx(result.objective)


@pytest.mark.parametrize("method", ["in_out", "level"])
def test_a_callback_stops_the_tree_at_any_pass(sites, method):
    passes = lshaped.solve(sites[0], method=method).nie
    assert passes > 5
    for last in range(1, passes - 1, passes // 6):
        result = lshaped.solve(
            sites[0], method=method, callback=lambda record, last=last: record.iteration == last
        )
        assert (result.nie, result.status) == (last, "interrupted")
        assert result.lower_bound - 1e-6 <= sites[1] <= result.upper_bound + 1e-6


@pytest.mark.parametrize("method", ROUTES)
def test_no_time_gives_no_claim(sites, method):
    result = lshaped.solve(sites[0], method=method, time_limit=0)
    assert (result.status, result.lower_bound, result.x) == ("time_limit", -np.inf, None)


def test_a_wide_tolerance_still_gives_a_true_bound(sites):
    result = lshaped.solve(sites[0], method="in_out", rel_tol=0.02)
    assert result.status == "optimal" and 0 < result.gap <= 0.02 * result.objective
    assert result.lower_bound <= sites[1]


def test_threads_do_not_change_the_search():
    problem = generators.facilities(8, 20, 150, integer=True)
    one, two = (lshaped.solve(problem, method="in_out", threads=count) for count in (1, 2))
    assert (one.objective, one.nodes, one.work) == (two.objective, two.nodes, two.work)


@pytest.mark.parametrize("method", ROUTES[1:])
@pytest.mark.parametrize("seed", [2, 10, 18])
def test_cvar_matches_enumeration(seed, method):
    model, risk = integer_model(seed), lshaped.CVaR(0.7, [1.0, 0.5, 0.2][seed % 3])
    integer = np.arange(len(model.first["cost"])) < 3
    model.first |= {"integer": integer, "upper": np.ones(len(integer))}
    result = lshaped.solve(model.problem(), method=method, risk=risk)
    assert_solves(result, whole_optimum(model, risk), model.sense)
    priced = lshaped.evaluate(model.problem(), result.x, risk=risk)
    assert priced.value_at_risk == pytest.approx(result.value_at_risk)


@pytest.mark.parametrize("method", ROUTES[1:])
@pytest.mark.parametrize("whole", [2, 3])
def test_conic_recourse_with_a_curved_domain_matches_enumeration(method, whole):
    centers = np.array([[1.4, 0.6, 1.0], [0.8, 1.3, 1.6], [1.6, 1.5, 0.7]])
    x = cp.hstack([cp.Variable(whole, integer=True), *([cp.Variable(1)] if whole < 3 else [])])
    y, center = cp.Variable(3), cp.Parameter(3)
    prices = np.array([1.0, -0.7, 0.4])

    def recourse(x, y, center):
        return cp.sum(cp.exp(y)), [cp.norm(x + y - center) <= 1.1, y >= 0, y <= 0.3]

    cost, rules = recourse(x, y, center)
    problem = lshaped.from_cvxpy(
        cp.Problem(cp.Minimize(prices @ x), [x >= 0, x <= 2]),
        cp.Problem(cp.Minimize(cost), rules),
        {center: centers},
    )
    x = cp.Variable(3)
    first_cost = prices @ x
    costs, rule_lists = zip(*(recourse(x, cp.Variable(3), each) for each in centers), strict=True)
    expected = min(
        convex_minimum(first_cost + sum(costs) / 3, sum(rule_lists, [x[:whole] == values, x <= 2]))
        for values in itertools.product(range(3), repeat=whole)
    )
    assert_solves(lshaped.solve(problem, method=method), expected)


@pytest.mark.parametrize("method", ROUTES)
def test_a_quadratic_first_stage_with_free_integers(method):
    # (x − 7.4)² + E max(d − x, 0) with d = 0 or 20: x = 8 gives 0.36 + 6, and x = 7 gives 6.66.
    first = {"cost": [-14.8], "hessian": [[2.0]], "lower": -np.inf, "integer": True}
    second = {"cost": [1.0], "matrix": [[1.0]], "row_lower": [[0.0], [20.0]]}
    model = Model(first, second, [[1.0]], [0.5, 0.5], constant=7.4**2)
    assert_solves(lshaped.solve(model.problem(), method=method), 6.36)


@pytest.mark.parametrize("method", ROUTES[1:])
def test_a_logarithm_keeps_a_whole_variable_off_zero(method):
    # 5 x − 0.1 log x + E max(d − x, 0) is least near x = 0.02, and of the whole numbers at 1.
    x, y, demand = cp.Variable(integer=True), cp.Variable(nonneg=True), cp.Parameter()
    problem = lshaped.from_cvxpy(
        cp.Problem(cp.Minimize(5 * x - 0.1 * cp.log(x)), [x <= 4]),
        cp.Problem(cp.Minimize(y), [x + y >= demand]),
        {demand: [0.0, 3.0]},
    )
    assert_solves(lshaped.solve(problem, method=method), 6.0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "optimum"),
    [("sslp_10_50_50", -365.4381071), ("dcap342_500", 757.3570096), ("sizes10", 222707.0319)],
)
def test_public_instances_reach_their_optima(instances, name, optimum):
    problem = lshaped.read_smps(instances.parent / "integer" / name, relax="recourse")
    assert_solves(lshaped.solve(problem), optimum)
