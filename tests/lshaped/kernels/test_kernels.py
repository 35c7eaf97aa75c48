"""The compiled scenario solvers, against one independent solve for each scenario."""

import numpy as np
import pytest

import generators
import lshaped
from lshaped.cutting.methods import METHODS
from lshaped.recourse.library import LibraryScenarios
from tests.support.reference import Model, assert_solves, minimum, optimum

RANDOM = [("rhs",), ("rhs", "cost"), ("matrix",), ("rhs", "hessian"), ("technology",)]


def family(count, **options):
    first, second, technology = generators.quadratic_arrays(
        6, 4, 12, 7, count, recourse_equalities=0.6, **options
    )
    second["upper"] = np.where(np.arange(12) % 3, np.inf, 1.0)
    return Model(first, second, technology, np.full(count, 1 / count))


@pytest.mark.parametrize("linear", [False, True])
@pytest.mark.parametrize("random", RANDOM, ids="+".join)
def test_each_scenario_gets_its_own_cost_or_is_found_infeasible(linear, random):
    model = family(12, linear=linear, random=random, complete_recourse=False)
    inside = lshaped.solve(model.problem()).x
    for x in (inside, inside + 0.5):
        expected = []
        for stage, technology in map(model.scenario, range(12)):
            moved = {side: stage[side] - technology @ x for side in ("row_lower", "row_upper")}
            expected.append(minimum(stage | moved))
        assert lshaped.evaluate(model.problem(), x).scenario_costs == pytest.approx(
            expected, rel=1e-6, abs=1e-6
        )


@pytest.mark.parametrize("linear", [False, True])
@pytest.mark.parametrize("random", RANDOM, ids="+".join)
def test_auto_takes_the_kernel_and_needs_no_library(linear, random, monkeypatch):
    monkeypatch.setattr(LibraryScenarios, "solve", None)
    model = family(20, linear=linear, random=random, complete_recourse=False)
    result = lshaped.solve(model.problem(), max_iterations=1000)
    assert_solves(result, optimum(model))
    assert (result.method, result.backend) == (
        ("trust_region", "batched_lp") if linear else ("newton", "batched_qp")
    )


def test_bunching_matches_the_newsvendor_formula():
    demand = np.random.default_rng(0).uniform(0, 10, (50_000, 3))
    sell = lshaped.Stage([-3, -2, -5], np.eye(3), row_upper=0, upper=demand)
    problem = lshaped.Problem(lshaped.Stage(np.ones(3)), sell, -np.eye(3))
    costs = lshaped.evaluate(problem, [4, 5, 6]).scenario_costs
    assert np.abs(costs - np.minimum(demand, [4, 5, 6]) @ [-3, -2, -5]).max() < 1e-8
    fractiles = [np.quantile(demand[:, j], 1 - 1 / price) for j, price in enumerate([3, 2, 5])]
    assert lshaped.solve(problem).x == pytest.approx(fractiles, abs=0.02)


def test_what_the_kernel_cannot_do_goes_to_a_library_and_is_counted():
    hessians = np.array([np.eye(2), np.diag([1.0, 0.0])])
    second = {"cost": [0, 1], "matrix": [[1, 1]], "row_lower": [[3], [5]], "hessian": hessians}
    model = Model({"cost": [0.5]}, second, np.ones((1, 1)), np.array([0.5, 0.5]))
    result = lshaped.solve(model.problem(), method="newton")
    assert_solves(result, optimum(model))
    assert (result.backend, result.retries > 0) == ("batched_qp", True)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("linear", "backend", "count"),
    [(False, "auto", 6000), (True, "auto", 3000), (True, "highs", 40)],
)
def test_threads_change_nothing(method, linear, backend, count):
    problem = generators.quadratic(4, 3, 10, 5, count, linear=linear, complete_recourse=False)
    one, three = (lshaped.solve(problem, method=method, backend=backend, threads=k) for k in (1, 3))
    assert one.status == "optimal"
    assert (one.nfe, one.nop, one.objective, one.lower_bound) == (
        three.nfe,
        three.nop,
        three.objective,
        three.lower_bound,
    )
