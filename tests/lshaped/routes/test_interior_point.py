import dataclasses
import signal
from functools import partial

import numpy as np
import pytest

import generators
import lshaped
from lshaped import CVaR, Problem, Stage
from lshaped.recourse.interior.system import System
from tests.support.derived import classic_files, derive
from tests.support.random_models import in_other_units, random_model
from tests.support.reference import assert_agrees, assert_solves, optimum, risk_optimum

solve = partial(lshaped.solve, method="interior_point")

FAMILIES = {
    "power": partial(generators.power, 4, 12, 7),
    "power, quadratic": partial(generators.power, 4, 12, 5, quadratic=True),
    "facilities, quadratic": partial(generators.facilities, 6, 9, 30, quadratic=True),
    "network": partial(generators.network, 8, 24, 5, 9),
    "assembly": partial(generators.assembly, 40, 16, 6),
    "portfolio": partial(generators.portfolio, 12, 150),
}


@pytest.mark.parametrize("seed", range(60))
def test_awkward_models(seed):
    model = random_model(seed)
    expected = optimum(model)
    if np.isnan(expected):
        pytest.skip("the reference has no answer")
    result = solve((in_other_units(model, seed) if seed % 3 == 0 else model).problem())
    assert_solves(result, expected, model.sense)
    if seed % 3 and np.isfinite(expected):  # in wild units, it may leave the problem to a library
        assert result.method == "interior_point"


@pytest.mark.parametrize("name", FAMILIES)
def test_the_applied_families(name):
    problem = FAMILIES[name]()
    result = solve(problem)
    assert (result.method, result.backend) == ("interior_point", "batched_interior")
    assert_agrees(result, lshaped.solve(problem, method="extensive"))
    assert lshaped.evaluate(problem, result.x).objective == pytest.approx(result.objective, 2e-6)


@pytest.mark.slow
@pytest.mark.parametrize("complete", [False, True])
def test_models_derived_from_the_classics(instances, complete):
    for path in classic_files(instances):
        problem = derive(path, complete, scenarios=6, seed=7)
        result = solve(problem)
        assert result.method == "interior_point", path.stem
        assert_agrees(result, lshaped.solve(problem, method="extensive"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "complete", "count", "seed", "retries"),
    [("QBANDM", True, 150, 0, 0), ("share1b", False, 60, 4, 0), ("finnis", True, 24, 24, 1)],
)
def test_a_stall_is_mended_without_a_library(instances, name, complete, count, seed, retries):
    """Two would stall with fixed proximal terms. The third does stall, and needs smaller ones."""
    (path,) = (path for path in classic_files(instances) if path.stem == name)
    problem = derive(path, complete, count, seed=seed)
    result = solve(problem)
    assert (result.status, result.method, result.retries) == ("optimal", "interior_point", retries)
    assert lshaped.evaluate(problem, result.x).objective == pytest.approx(result.objective, 2e-6)


@pytest.mark.parametrize("seed", range(30))
def test_cvar(seed):
    model = random_model(seed)
    model = dataclasses.replace(
        model, second={name: data for name, data in model.second.items() if name != "hessian"}
    )
    alpha, weight = 0.7, (0.4, 1.0)[seed % 2]
    expected = risk_optimum(model, alpha, weight)
    if np.isnan(expected):
        pytest.skip("the reference has no answer")
    assert_solves(solve(model.problem(), risk=CVaR(alpha, weight)), expected, model.sense)


@pytest.mark.parametrize("rare", [0.0, 1e-12])
def test_a_rare_scenario_still_limits_the_plan(rare):
    """Demand must be met from stock, so the rare 9 sets x, and the usual 2 sets the cost of y."""
    second = Stage([1.0], [[1.0]], row_upper=0.0, lower=[[2.0], [9.0]])
    result = solve(Problem(Stage([1.0]), second, [[-1.0]], [1 - rare, rare]))
    assert result.method == "interior_point"
    assert (result.objective, *result.x) == pytest.approx((11.0, 9.0))


def test_threads_change_nothing():
    problem = generators.power(5, 24, 26)
    one, three = (solve(problem, threads=threads) for threads in (1, 3))
    assert (one.objective, one.work, *one.x) == (three.objective, three.work, *three.x)


@pytest.mark.parametrize("steps", [2, 12, 16])
def test_ctrl_c_leaves_true_bounds(monkeypatch, steps):
    problem, linearize, calls = generators.power(4, 12, 7), System.linearize, []
    expected = lshaped.solve(problem, method="extensive").objective

    def interrupted(system):
        calls.append(system)
        if len(calls) == steps:
            signal.raise_signal(signal.SIGINT)
        linearize(system)

    monkeypatch.setattr(System, "linearize", interrupted)
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)  # a job may ignore it
    try:
        result = solve(problem)
    finally:
        signal.signal(signal.SIGINT, inherited)
    assert (result.status, len(calls)) == ("interrupted", steps)
    assert result.lower_bound <= expected * (1 + 1e-9)
    assert result.upper_bound >= expected * (1 - 1e-9)


def test_the_kernel_solves_singular_scenarios_for_cuts():
    problem = generators.facilities(6, 9, 30, quadratic=True)
    result = lshaped.solve(problem, method="trust_region")
    assert (result.backend, result.retries) == ("batched_interior", 0)
    assert_agrees(result, lshaped.solve(problem, method="extensive"))


@pytest.mark.parametrize("margin", [1e-9, 1e-10])
def test_a_tiny_margin_on_a_huge_quantity_counts(margin):
    """Buy up to 1e9 at 1, and sell it at 1 + margin. A fixed cost of 3 keeps the gap small."""
    sell = Stage([-(1 + margin)], [[1.0]], row_upper=0.0, upper=1e9)
    result = solve(Problem(Stage([1.0], upper=1e9), sell, [[-1.0]], constant=3.0))
    assert result.lower_bound <= 3 - 1e9 * margin + 1e-5


def test_idle_bounds_of_1e9_do_not_stall_it():
    problem = generators.power(4, 12, 7)
    lower = np.asarray(problem.second.lower).clip(-1e9)
    boxed = problem.replace(first={"upper": 1e9}, second={"lower": lower, "upper": 1e9})
    result = solve(boxed)
    assert result.method == "interior_point"
    assert_agrees(result, lshaped.solve(problem, method="extensive"))
