"""The choice of route for an integer first stage, and the rest of the product with one."""

import numpy as np
import pytest

import generators
import lshaped
from lshaped import Problem, Stage, kernels
from tests.support.clusters import local_client
from tests.support.reference import assert_solves


def crates(demands=(2.0, 9.0)):
    """A crate of 4 costs 4, and a unit sells for 3."""
    second = Stage([-3.0], [[1.0]], row_upper=0.0, upper=np.reshape(demands, (-1, 1)))
    return Problem(Stage([4.0], integer=True), second, [[-4.0]])


@pytest.fixture(scope="module")
def sites():
    """The optimum is that of HiGHS on the extensive MIP."""
    return generators.facilities(10, 20, 12, integer=True), 2362.30751844


@pytest.fixture
def compiled(monkeypatch):
    monkeypatch.setattr(kernels, "are_compiled", lambda folder: True)


def test_auto_goes_by_size(sites, compiled):
    assert lshaped.solve(crates()).method == "extensive"
    result = lshaped.solve(sites[0])
    assert_solves(result, sites[1])
    assert (result.method, result.backend) == ("in_out", "batched_lp")


def test_a_small_problem_does_not_wait_for_the_compiler(monkeypatch, capsys):
    monkeypatch.setattr(kernels, "are_compiled", lambda folder: False)
    problem = generators.facilities(4, 6, 90, integer=True)
    assert lshaped.solve(problem, verbose=True).method == "extensive"
    assert "not compiled" in capsys.readouterr().out


@pytest.mark.parametrize(
    "option", [{"callback": print}, {"max_iterations": 99}, {"groups": 1}, {"x0": [0.4]}]
)
def test_auto_decomposes_for_a_program_that_relies_on_passes(option):
    result = lshaped.solve(crates(), **option)
    assert_solves(result, -7.0)
    assert result.nie > 0


def test_large_integer_values_go_to_the_extensive_mip(capsys, compiled):
    """A unit more pays while over a third of the demands, 1 to 1,800, exceed the stock."""
    second = Stage([-3.0], [[1.0]], row_upper=0.0, upper=np.arange(1.0, 1801)[:, None])
    result = lshaped.solve(Problem(Stage([1.0], integer=True), second, [[-1.0]]), verbose=True)
    assert_solves(result, 1200 - 3 * (1200 * 1201 / 2 + 600 * 1200) / 1800)
    assert "the extensive MIP, since rounding" in capsys.readouterr().out


def test_a_stalled_tree_hands_over_to_highs(capsys, compiled):
    """An even sum cannot be 41, which HiGHS's presolve sees, and 2^20 nodes would show."""
    first = Stage(np.full(40, 1e-6), upper=1, integer=True)
    sides = np.full((200, 1), 41.0)
    second = Stage([1.0, 1.0], [[1.0, -1.0]], sides, sides)
    result = lshaped.solve(Problem(first, second, np.full((1, 40), 2.0)), verbose=True)
    assert_solves(result, 1.00002)
    assert "a trial of" in capsys.readouterr().out


def test_the_interior_point_method_is_refused():
    with pytest.raises(lshaped.InputError, match=r"interior_point.*whole"):
        lshaped.solve(crates(), method="interior_point")


def test_a_whole_start_is_the_first_plan():
    result = lshaped.solve(crates(), x0=[1], max_iterations=1)
    assert (result.status, result.x.tolist(), result.objective) == ("iteration_limit", [1], -5)


def test_evaluate_refuses_a_plan_that_is_not_whole():
    costs = [lshaped.evaluate(crates(), [x]).objective for x in (2, 2 + 1e-9, 2.25)]
    assert costs == [-7, -7, np.inf]


def test_foresight_keeps_the_plan_whole():
    # Knowing a demand of 2 or 9, one buys 1 or 2 crates, for −2 or −16. The mean of 5.5 gets 2.
    found = lshaped.analyze(crates())
    assert (found.rp, found.ws, found.ev, found.eev) == pytest.approx((-7, -9, -8.5, -7))


def test_prices_are_those_with_the_integers_fixed():
    problem = crates()
    prices = lshaped.solution(problem, lshaped.solve(problem, method="in_out")).second_prices
    assert prices.to_numpy().ravel() == pytest.approx([0, -3])


def test_sampling_returns_a_whole_plan():
    # Demand is uniform on [0, 12], so two crates are best, and earn 3 × 16 / 3 − 8.
    estimate = lshaped.saa(lambda size, rng: crates(rng.uniform(0, 12, size)), 200, 3)
    assert estimate.status == "optimal" and estimate.x.tolist() == [2.0]
    assert abs(estimate.upper + 8) <= 2 * estimate.upper_halfwidth


@pytest.mark.parametrize("risk", [None, lshaped.CVaR(0.5, 0.5)])
def test_a_checkpoint_keeps_the_cuts_the_plan_and_the_bound(sites, tmp_path, risk):
    problem, options = sites[0], {"checkpoint": tmp_path / "tree.ckpt", "risk": risk}
    cold = lshaped.solve(problem, method="in_out", risk=risk)
    stopped = lshaped.solve(problem, max_iterations=cold.nie - 3, **options)
    kept = lshaped.solve(problem, max_iterations=0, **options)
    assert np.array_equal(kept.x, stopped.x) and kept.value_at_risk == stopped.value_at_risk
    assert (kept.lower_bound, kept.upper_bound) == (stopped.lower_bound, stopped.upper_bound)
    resumed = lshaped.solve(problem, **options)
    assert_solves(resumed, cold.objective)
    assert resumed.nie < cold.nie
    assert lshaped.solve(problem, **options).nie == 0


def test_a_checkpoint_of_the_tree_is_not_for_the_relaxation(sites, tmp_path):
    lshaped.solve(sites[0], checkpoint=tmp_path / "tree.ckpt", max_iterations=5)
    with pytest.raises(lshaped.InputError, match="another problem"):
        lshaped.solve(generators.facilities(10, 20, 12), checkpoint=tmp_path / "tree.ckpt")


def test_an_earlier_result_passes_on_only_what_holds(sites):
    relaxation = generators.facilities(10, 20, 12)
    relaxed = lshaped.solve(relaxation, method="multicut")
    whole = lshaped.solve(sites[0], method="in_out", start=relaxed)
    assert_solves(whole, sites[1])
    assert_solves(lshaped.solve(relaxation, method="multicut", start=whole), relaxed.objective)


@pytest.mark.slow
def test_a_cluster_solves_the_scenarios(sites):
    with local_client(2) as client:
        assert_solves(lshaped.solve(sites[0], client=client), sites[1])
