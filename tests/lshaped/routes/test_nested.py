"""`solve` on a `Multistage`: optima, honest bounds, and the contract of a route."""

import numpy as np
import pytest

import generators
import lshaped
from lshaped import CVaR, InputError, Multistage, Stage, solve
from tests import soak_multistage
from tests.support.clusters import local_client
from tests.support.random_trees import cost_of_policy, optimum, random_tree
from tests.support.reservoirs import cost_by_dynamic_programming, reservoir

METHODS = soak_multistage.METHODS


@pytest.fixture(scope="module", autouse=True)
def compiled():
    """Or small trees would all go to a library."""
    lshaped.kernels.load("nested.stage")


class Worst(lshaped.RiskMeasure):
    def weights(self, costs, probabilities):
        return np.eye(len(costs))[np.argmax(costs)]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "seed",
    [
        *range(3),
        4,
        5,
        6,
        *(pytest.param(k, marks=pytest.mark.slow) for k in (3, *range(7, 30), 103, 104)),
    ],
)
def test_a_random_tree_has_the_optimum_of_its_extensive_form(seed, method):
    assert soak_multistage.check(seed, method) != "no reference"


@pytest.mark.parametrize("backend", ["highs", "clarabel"])
def test_a_library_can_solve_the_stages(backend):
    result = solve(reservoir(3), method="nested", backend=backend)
    assert (result.status, result.backend) == ("optimal", backend)
    assert result.objective == pytest.approx(cost_by_dynamic_programming(3), rel=1e-6)


def test_a_tree_too_large_to_visit_gets_proven_bounds_from_both_sides():
    result, expected = solve(reservoir(24), rel_tol=1e-3), cost_by_dynamic_programming(24)
    assert (result.status, result.method) == ("optimal", "sddp")
    assert result.objective == pytest.approx(expected, rel=1e-3)
    slack = 1e-9 * expected
    assert all(
        each.lower_bound - slack <= expected <= each.upper_bound + slack for each in result.history
    )


@pytest.mark.parametrize("risk", [CVaR(0.5, 0.5), Worst()])
@pytest.mark.parametrize(("stages", "gap"), [(4, 1e-6), (20, 1e-3)])
def test_a_risk_measure_applies_at_each_node(risk, stages, gap):
    result, expected = (
        solve(reservoir(stages), risk=risk, rel_tol=gap),
        cost_by_dynamic_programming(stages, risk),
    )
    assert result.status == "optimal" and result.estimate is None
    assert result.lower_bound - 1e-7 <= expected <= result.upper_bound + 1e-7


@pytest.mark.slow
def test_with_no_limit_a_solve_ends_as_converged_and_its_estimate_is_no_bound():
    result = solve(generators.inventory(3, 10, 8))
    assert result.status == "converged"
    assert result.lower_bound < result.upper_bound == result.objective != result.estimate
    assert abs(result.estimate - result.lower_bound) <= 2 * result.estimate_halfwidth
    assert np.array_equal(result.x, result.policy.decide(0, None, 0))


def test_sampled_paths_learn_a_requirement_of_the_last_stage():
    result = solve(reservoir(20, final_level=6, least_inflow=1), method="sddp")
    assert result.status == "optimal" and result.nfe
    expected = cost_by_dynamic_programming(20, final_level=6, least_inflow=1)
    assert result.objective == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_an_infeasible_model_names_its_stage_outcome_and_rows(method):
    first = Stage([1.0], [[1.0]], row_upper=5, row_names=["budget"])
    keep = Stage([0.0], [[1.0]], row_upper=0, row_names=["keep"])
    needs = {"mild": {"need": 2, "other": 1}, "cold": {"need": 8, "other": 1}}
    last = Stage([1.0], [[0.0], [1.0]], row_lower=needs, row_names=["need", "other"])
    result = solve(Multistage([first, keep, last], [[[-1.0]], [[1.0], [0.0]]]), method=method)
    assert (result.status, result.x, result.policy) == ("infeasible", None, None)
    assert result.conflict == (((2, 1), "need"), ((1, 0), "keep"), ((0, 0), "budget"))
    assert "stage 2, outcome 1 (cold): need" in result.message


@pytest.mark.parametrize("method", METHODS)
def test_a_stage_that_only_a_later_one_bounds_needs_no_help(method):
    """Sell for 1, and buy back for 0.5 or 3 whatever exceeds a stock of 1,000 or 4,000."""
    sell, carry = Stage([-1.0]), Stage([0.0], [[1.0]], 0, 0, lower=-np.inf)
    settle = Stage([[0.5], [3.0]], [[1.0]], row_lower=[[-1000], [-4000]])
    result = solve(Multistage([sell, carry, settle], [[[-1.0]]] * 2), method=method)
    assert (result.status, result.method) == ("optimal", method.replace("auto", "nested"))
    assert (result.objective, *result.x) == pytest.approx((-3250, 4000))


@pytest.mark.parametrize("method", METHODS)
def test_a_tiny_probability_does_not_hide_a_large_gain(method):
    carry = Stage([0.0], [[1.0]], row_upper=0)
    prize = Stage([[0.0], [-1.0]], [[1e-12]], row_upper=0)
    chances = [None, [1 - 1e-12, 1e-12]]
    problem = Multistage([Stage([0.5], upper=1), carry, prize], [[[-1.0]]] * 2, chances)
    result = solve(problem, method=method)
    assert result.lower_bound <= -0.5 + 1e-6 and result.upper_bound >= -0.5 - 1e-6


def test_two_stages_give_what_a_problem_gives():
    two = generators.facilities(3, 4, 12)
    many = Multistage(two.stages, two.technologies, [two.probabilities], two.sense, two.constant)
    for risk in (None, CVaR(0.7, 0.5)):
        assert solve(many, risk=risk).objective == pytest.approx(
            solve(two, risk=risk).objective, rel=2e-6
        )


def test_a_seed_fixes_the_result_whatever_the_threads():
    problem = generators.inventory(6, 8, 60)
    one, four, other = (
        solve(problem, max_iterations=4, threads=threads, seed=seed)
        for threads, seed in ((1, 3), (4, 3), (1, 4))
    )
    assert (one.lower_bound, one.estimate, one.work) == (four.lower_bound, four.estimate, four.work)
    assert np.array_equal(one.x, four.x) and one.lower_bound != other.lower_bound


@pytest.mark.parametrize(
    ("option", "status"),
    [
        ({"max_iterations": 2}, "iteration_limit"),
        ({"callback": lambda record: record.iteration == 2}, "interrupted"),
    ],
)
def test_a_stopped_solve_has_a_policy_an_estimate_and_both_bounds(option, status):
    result = solve(generators.inventory(2, 10, 8), **option)
    assert (result.status, result.nie) == (status, 2)
    simulated = result.policy.simulate(300)
    assert result.lower_bound < simulated.mean + 2 * simulated.halfwidth
    assert result.lower_bound < result.upper_bound < np.inf
    assert result.estimate == pytest.approx(simulated.mean, abs=3 * simulated.halfwidth)


def test_no_time_gives_no_claim():
    result = solve(reservoir(24), time_limit=0)
    assert (result.status, result.x, result.gap) == ("time_limit", None, np.inf)


def test_a_checkpoint_or_an_earlier_result_keeps_the_cuts(tmp_path):
    problem, path = generators.inventory(3, 10, 8), tmp_path / "state"
    first = solve(problem, max_iterations=8, checkpoint=path)
    for resumed in ({"start": first}, {"checkpoint": path}):
        second = solve(problem, max_iterations=1, **resumed)
        assert second.history[0].cuts > first.history[-1].cuts
        assert second.lower_bound >= first.lower_bound * (1 - 1e-12)
    with pytest.raises(InputError, match="another problem"):
        solve(reservoir(3), checkpoint=path)
    for other in ({"problem": problem, "risk": CVaR(0.5)}, {"problem": reservoir(10)}):
        cold, warm = (solve(**other, max_iterations=1, start=start) for start in (None, first))
        assert cold.lower_bound == warm.lower_bound


def test_a_finished_checkpoint_still_gives_the_optimal_policy(tmp_path):
    tree = random_tree(4)
    for _ in range(2):
        result = solve(tree.problem(), checkpoint=tmp_path / "state")
        assert result.status == "optimal"
        assert cost_of_policy(tree, result.policy) == pytest.approx(optimum(tree), rel=1e-6)


def test_a_first_decision_need_not_be_feasible():
    result = solve(reservoir(4), x0=[50, 0, 0, 0, 0])
    assert result.objective == pytest.approx(cost_by_dynamic_programming(4), rel=1e-6)


@pytest.mark.slow
def test_the_workers_of_a_cluster_solve_the_stages_and_may_be_lost():
    with local_client(2) as client:

        def lose_a_worker(record):
            if record.iteration == 1:
                client.restart_workers([*client.nthreads()][:1])

        result = solve(reservoir(5), method="nested", client=client, callback=lose_a_worker)
        assert any("lshaped" in name for name in client.cluster.scheduler.task_prefixes)
    assert result.status == "optimal" and result.nie > 1
    assert result.objective == pytest.approx(cost_by_dynamic_programming(5), rel=1e-6)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "level"}, "for a two-stage Problem"),
        ({"method": "nested"}, "too large"),
        ({"method": "extensive"}, "too large"),
        ({"groups": 2}, "groups is for a two-stage Problem"),
        ({"seed": -1}, "seed"),
        ({"x0": [1.0]}, "x0 has shape"),
    ],
)
def test_what_does_not_apply_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        solve(reservoir(24), **options)


def test_a_two_stage_problem_is_not_sampled():
    with pytest.raises(InputError, match="is for a Multistage"):
        solve(generators.facilities(3, 4, 12), method="sddp")
