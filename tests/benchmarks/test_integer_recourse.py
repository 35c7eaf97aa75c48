"""Integer recourse from SIPLIB, against HiGHS on the extensive MIP, and against mpi-sppy.

All stop at a gap of 1e-4, but for the farms, whose relaxation is closer than that. Building a
rival's model is not timed. A rival that reaches its time limit is shown with the gap that it has.
"""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp

import lshaped
from lshaped.backends.formulations import extensive_form
from lshaped.backends.highs_mip import solve_mip
from lshaped.support.clock import Clock
from tests.benchmarks.conftest import stopwatch
from tests.benchmarks.progressive_hedging import progressive_hedging

GAP = 1e-4
LIMIT = 60  # seconds for a rival

# The optimum, where one is known, and the most seconds.
TARGETS = {
    "sslp_10_50_50": (-364.64, 3),
    "sslp_10_50_500": (-349.136, 15),
    "dcap243_200": (2322.495, 20),
    "dcap342_500": (None, 60),
}


@pytest.fixture(scope="module", autouse=True)
def warm():
    """Imports are not timed, for us or for a rival."""
    for method in ("dual_decomposition", "extensive"):
        second = lshaped.Stage([1.0], [[1.0]], [[0.5], [1.5]], integer=True)
        lshaped.solve(
            lshaped.Problem(lshaped.Stage([1.0], upper=1), second, [[1.0]]), method=method
        )


def highs(problem, gap, limit):
    """Its seconds, and its bounds on the optimum."""
    program, count = extensive_form(problem), problem.n_scenarios
    program = replace(program, cost=program.cost / count)
    integer = np.append(problem.first.integer, np.tile(problem.second.integer, count))
    answer, seconds = stopwatch(lambda: solve_mip(program, integer, Clock(limit), mip_rel_gap=gap))
    assert answer.is_cut_short or answer.z is not None, "HiGHS failed"
    value = np.inf if answer.z is None else program.cost @ answer.z
    return seconds, problem.constant + answer.bound, problem.constant + value


def in_words(name, result, ours, gap, seconds, lower, upper):
    """A rival's bounds must agree with ours."""
    slack = 1e-6 * abs(result.objective)
    assert lower - slack <= result.upper_bound, f"{name} disagrees"
    assert result.lower_bound <= upper + slack, f"{name} disagrees"
    if upper - lower <= 1.01 * gap * abs(upper) < np.inf:
        return f"{name} {seconds:.3g} s ({seconds / ours:.1f}×)"
    left = f"a gap of {(upper - lower) / abs(upper):.2%}" if upper < np.inf else "no plan"
    return f"{name} has {left} after {seconds:.0f} s"


@pytest.fixture
def race(timed, report):
    def race(name, problem, gap=GAP):
        """Our result and seconds, and HiGHS's seconds."""
        solve = lambda: lshaped.solve(problem, rel_tol=gap, time_limit=120)  # noqa: E731
        result, ours = timed(solve, rounds=1, warmup=0)
        assert result.status == "optimal"
        theirs = highs(problem, gap, LIMIT)
        words = in_words("HiGHS", result, ours, gap, *theirs)
        report(name, f"{ours:.3g} s by {result.method}, {result.nodes} nodes; {words}")
        return result, ours, theirs[0]

    return race


@pytest.mark.parametrize("name", TARGETS)
def test_siplib(race, instances, name):
    optimum, most = TARGETS[name]
    result, ours, theirs = race(name, lshaped.read_smps(instances.parent / "integer" / name))
    assert optimum is None or result.objective == pytest.approx(optimum, rel=GAP)
    assert ours <= min(most, theirs / 3)


def test_few_scenarios(race, instances):
    result, ours, theirs = race("sizes5", lshaped.read_smps(instances.parent / "integer/sizes5"))
    assert result.objective == pytest.approx(224486, rel=GAP)
    assert ours <= 2 * theirs


def test_many_plans_that_are_nearly_optimal(race):
    """Birge and Louveaux's farmer, with ten copies of each crop, on whole acres."""
    copies, count, rng = 10, 150, np.random.default_rng(0)
    yields = np.tile([2.5, 3, 20], copies) * rng.choice([0.8, 1, 1.2], (count, 1))
    yields += rng.random(yields.shape)
    one, endless = sp.eye(3 * copies), np.full(3 * copies, np.inf)
    trading = lshaped.Stage(
        np.tile([[238, 210, 1e5], [-170, -150, -36], [0, 0, -10]], copies).ravel(),
        sp.hstack([one, -one, -one]),
        row_lower=np.tile([200, 240, 0], copies),
        upper=np.concatenate([endless, np.tile([1e5, 1e5, 6000], copies), endless]),
    )
    costs, land = np.tile([150, 230, 260], copies), np.ones((1, 3 * copies))
    planting = lshaped.Stage(costs, land, row_upper=500 * copies, integer=True)
    problem = lshaped.Problem(planting, trading, [sp.diags(row) for row in yields])
    _, ours, theirs = race("farms, whole acres", problem, gap=1e-6)
    assert ours <= 2 * theirs


@pytest.mark.parametrize("name", ["sslp_10_50_50", "dcap243_200"])
def test_against_mpi_sppy(timed, report, instances, name):
    pytest.importorskip("mpisppy")
    problem = lshaped.read_smps(instances.parent / "integer" / name)
    result, ours = timed(lambda: lshaped.solve(problem, rel_tol=GAP), rounds=1, warmup=0)
    theirs = progressive_hedging(problem, GAP, LIMIT)
    report(name, f"{ours:.3g} s; {in_words('mpi-sppy', result, ours, GAP, *theirs)}")
    assert ours <= theirs[0]
