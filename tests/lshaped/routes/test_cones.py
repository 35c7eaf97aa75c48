"""Conic models by the interior-point kernel, whole and by cuts."""

import cvxpy as cp
import numpy as np
import pytest

import lshaped
from generators import conic_models
from lshaped import kernels
from tests.support.conic_families import advertising, gas
from tests.support.conic_models import FLAVOURS, KINDS, conic_model
from tests.support.reference import assert_solves, convex_minimum

SMALL = {
    "feeder": lambda: conic_models.feeder(3, 1, 26),
    "traffic": lambda: conic_models.traffic(6, 2, 26),
    "radio": lambda: conic_models.radio(2, 5, 26),
    "trading": lambda: conic_models.trading(6, 2, 26),
    "gas": lambda: gas(7, 26),
    "advertising": lambda: advertising(4, 6, 26),
}


@pytest.fixture(scope="module", autouse=True)
def compiled():
    """Or small models would be left to a library."""
    kernels.load("conic.phases")


def by_cvxpy(model):
    """Clarabel stalls on the roads' power cones, even at this size."""
    return model.extensive_form().solve(cp.SCS, eps=1e-7)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("flavour", FLAVOURS)
def test_the_method_proves_each_outcome_itself(kind, flavour):
    problem, optimum = conic_model(1, flavour, scenarios=13, kinds=[kind])
    result = lshaped.solve(problem, method="interior_point")
    assert_solves(result, optimum)
    assert result.method == "interior_point"


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(60))
def test_random_models(seed):
    problem, optimum = conic_model(seed)
    assert_solves(lshaped.solve(problem, method="interior_point"), optimum)


@pytest.mark.parametrize("flavour", FLAVOURS)
def test_cuts_with_the_kernel(flavour):
    problem, optimum = conic_model(5, flavour, scenarios=26)
    result = lshaped.solve(problem, method="newton")
    assert_solves(result, optimum)
    assert result.backend == "batched_interior"


@pytest.mark.slow
@pytest.mark.parametrize("name", SMALL)
def test_the_families_agree_with_cvxpy(name):
    model = SMALL[name]()
    problem, optimum = model.problem(), by_cvxpy(model)
    for method in ("interior_point", "newton"):
        result = lshaped.solve(problem, method=method)
        assert (result.status, result.method) == ("optimal", method)
        assert result.backend == "batched_interior"
        assert result.objective == pytest.approx(optimum, rel=1e-5)


def test_auto_takes_the_method_and_threads_change_nothing():
    problem = conic_models.radio(4, 20, 150).problem()
    one, two = (lshaped.solve(problem, threads=threads) for threads in (1, 2))
    assert (one.status, one.method, one.retries) == ("optimal", "interior_point", 0)
    assert (one.lower_bound, one.upper_bound) == (two.lower_bound, two.upper_bound)
    assert np.array_equal(one.x, two.x)


def test_second_order_steps_save_passes():
    problem = conic_models.radio(6, 12, 32).problem()
    newton, level = (lshaped.solve(problem, method=method) for method in ("newton", "level"))
    assert newton.status == level.status == "optimal"
    assert newton.nop <= 0.7 * level.nop


def test_a_large_cone_keeps_the_factor_sparse():
    """With a dense block for the cone, the work would grow with the cube of its size."""

    def work(size):
        x, y, target = cp.Variable(), cp.Variable(size), cp.Parameter(size)
        second = cp.Problem(cp.Minimize(cp.norm(y - target)), [y <= x])
        targets = np.random.default_rng(0).random((4, size))
        problem = lshaped.from_cvxpy(cp.Problem(cp.Minimize(3 * x)), second, {target: targets})
        result = lshaped.solve(problem, method="interior_point")
        shortfalls = np.linalg.norm((targets - result.x[0]).clip(0), axis=1)
        assert result.objective == pytest.approx(3 * result.x[0] + shortfalls.mean(), rel=1e-5)
        return result.work / result.nop

    assert work(4000) <= 5 * work(1000)


def ordering_model(integer=False, count=24):
    """Order stock and top it up, with a logarithmic return and a limit on the top-up's norm."""
    x, y = cp.Variable(3, nonneg=True, integer=integer), cp.Variable(3, nonneg=True)
    worth, worths = cp.Parameter(3, nonneg=True), np.random.default_rng(0).uniform(2, 9, (count, 3))
    first = cp.Problem(cp.Minimize(cp.sum(x)), [x <= 6])

    def recourse(x, y, worth):
        return 1.5 * cp.sum(y) - worth @ cp.log(0.5 + x + y), [cp.norm(y) <= 1]

    cost, limits = recourse(x, y, worth)
    problem = lshaped.from_cvxpy(first, cp.Problem(cp.Minimize(cost), limits), {worth: worths})

    def scenarios(plan):
        costs, rules = zip(
            *(recourse(plan, cp.Variable(3, nonneg=True), w) for w in worths), strict=True
        )
        return cp.hstack(costs), [rule for each in rules for rule in each]

    return problem, scenarios


@pytest.mark.parametrize("method", ["interior_point", "newton"])
def test_cvar(method):
    problem, scenarios = ordering_model()
    x, threshold = cp.Variable(3, nonneg=True), cp.Variable()
    costs, rules = scenarios(x)
    tail = threshold + cp.mean(cp.pos(costs - threshold)) / 0.25
    optimum = convex_minimum(cp.sum(x) + 0.4 * cp.mean(costs) + 0.6 * tail, [*rules, x <= 6])
    result = lshaped.solve(problem, method=method, risk=lshaped.CVaR(0.75, 0.6))
    assert (result.status, result.method) == ("optimal", method)
    assert result.objective == pytest.approx(optimum, rel=1e-5)


def test_an_integer_first_stage_is_no_worse_than_its_neighbours():
    problem, scenarios = ordering_model(integer=True)
    result = lshaped.solve(problem, method="trust_region")
    assert (result.status, result.backend) == ("optimal", "batched_interior")
    costs, rules = scenarios(np.round(result.x))
    assert result.objective == pytest.approx(
        result.x.sum() + convex_minimum(cp.mean(costs), rules), rel=1e-5
    )
    for move in (*np.eye(3), *-np.eye(3)):
        assert lshaped.evaluate(problem, result.x + move).objective >= result.objective


def test_the_analyses_are_in_order():
    problem, scenarios = ordering_model()
    analysis = lshaped.analyze(problem)
    assert analysis.ws < analysis.rp <= analysis.eev
    plan = np.array([1.0, 4.0, 0.0])
    costs, rules = scenarios(plan)
    convex_minimum(cp.mean(costs), rules)
    assert lshaped.evaluate(problem, plan).scenario_costs == pytest.approx(costs.value, rel=1e-5)


def test_semidefinite_cones_go_to_a_library():
    x, corner, values = cp.Variable(), cp.Parameter(), np.linspace(1, 2, 30)
    cost = cp.lambda_max(cp.bmat([[corner, x - 1], [x - 1, -corner]]))
    problem = lshaped.from_cvxpy(
        cp.Problem(cp.Minimize(0 * x)), cp.Problem(cp.Minimize(cost)), {corner: values}
    )
    with pytest.raises(lshaped.InputError, match="semidefinite"):
        lshaped.solve(problem, method="interior_point")
    result = lshaped.solve(problem, method="level")
    assert (result.status, result.backend) == ("optimal", "clarabel")
    assert result.objective == pytest.approx(1.5, rel=1e-5)
