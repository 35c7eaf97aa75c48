"""An integer first stage, against HiGHS on the extensive MIP and SCIP's Benders decomposition.

All stop at a gap of 1e-6. Building the extensive form is not timed. A rival that reaches its time
limit is counted as if it had finished then, so its ratio is a lower bound.
"""

from functools import cache
from importlib.util import find_spec

import numpy as np
import pytest

import generators
import lshaped
from experiments.rivals.scip import scip_benders
from lshaped import kernels
from lshaped.backends.formulations import extensive_form
from lshaped.backends.highs_mip import solve_mip
from lshaped.support.clock import Clock
from tests.benchmarks.conftest import stopwatch
from tests.support.network_design import read_network

GAP = 1e-6
SHORT_LIMIT, LONG_LIMIT, LONGEST_LIMIT = 10, 60, 180  # seconds for a rival

# The published optima of the networks have one decimal.
INSTANCES = {
    "instances/farmer_dsp": -108389.9994,
    "integer/sslp_10_50_50": -365.4381071,
    "integer/dcap342_500": 757.3570096,
    "integer/sizes10": 222707.0319,
    "integer/network-10-20-H-01.dat": 26069.99,
    "integer/network-30-10-L-01.dat": 86584.8,
    "integer/network-30-20-L-02.dat": 144750.3,
    "integer/network-30-30-L-03.dat": 107955.1,
}


@pytest.fixture(scope="module", autouse=True)
def warm():
    """Imports and compilation are not timed, for us or for a rival."""
    kernels.compile_all()
    for method in ("in_out", "extensive"):
        lshaped.solve(generators.facilities(3, 4, 12, integer=True), method=method)


@cache
def facilities(count):
    return generators.facilities(25, 50, count, integer=True)


@cache
def highs(problem, limit):
    """Its seconds, whether it finished, and the bounds that it has on the optimum."""
    program, first = extensive_form(problem), problem.first
    integer = np.pad(first.integer, (0, len(program.cost) - first.n_columns))
    offset = problem.n_scenarios * problem.constant
    answer, seconds = stopwatch(
        lambda: solve_mip(program, integer, Clock(limit), offset=offset, mip_rel_gap=GAP)
    )
    assert answer.is_cut_short or answer.z is not None, "HiGHS failed"
    value = np.inf if answer.z is None else program.cost @ answer.z + offset
    return seconds, not answer.is_cut_short, np.array([answer.bound, value]) / problem.n_scenarios


def scip_in_words(problem, optimum, ours):
    if find_spec("pyscipopt") is None:
        return "SCIP is not installed"
    result = scip_benders(problem, rel_tol=GAP, time_limit=SHORT_LIMIT)
    if result.status == "time_limit":
        return in_words("SCIP's Benders", result.wall, False, ours)
    if result.status != "optimal":
        return f"SCIP's Benders failed, as {result.status}"
    assert result.objective == pytest.approx(optimum, rel=10 * GAP), "SCIP disagrees"
    return in_words("SCIP's Benders", result.wall, True, ours)


def in_words(name, seconds, has_finished, ours):
    over = "" if has_finished else "over "
    return f"{name} {over}{seconds:.3g} s ({over}{seconds / ours:.1f}×)"


@pytest.fixture
def race(timed, report):
    """Our seconds and HiGHS's. `limit` gives HiGHS's time limit from our time."""

    def race(name, problem, optimum, limit):
        result, ours = timed(lambda: lshaped.solve(problem, time_limit=120), rounds=1, warmup=0)
        assert result.status == "optimal"
        assert optimum is None or result.objective == pytest.approx(optimum, rel=2 * GAP)
        theirs, has_finished, (lower, upper) = highs(problem, limit(ours))
        slack = 2 * GAP * abs(result.objective)
        assert lower - slack <= result.objective <= upper + slack, "HiGHS disagrees"
        rivals = [
            in_words("HiGHS", theirs, has_finished, ours),
            scip_in_words(problem, result.objective, ours),
        ]
        report(name, f"{ours:.3g} s by {result.method}, {result.nodes} nodes; {'; '.join(rivals)}")
        return ours, theirs

    return race


def test_facility_location(race):
    ours, theirs = race("facilities, N = 100", facilities(100), 4556.9232033, lambda _: LONG_LIMIT)
    assert theirs >= 5 * ours


def test_the_lead_grows_with_the_scenarios(race):
    lead = (
        highs(facilities(100), LONG_LIMIT)[0] / stopwatch(lambda: lshaped.solve(facilities(100)))[1]
    )
    ours, theirs = race(
        "facilities, N = 1,000",
        facilities(1000),
        None,
        lambda ours: min(1.1 * lead * ours, LONGEST_LIMIT),
    )
    assert theirs >= 5 * ours
    if LONGEST_LIMIT <= theirs < lead * ours:
        pytest.skip(f"HiGHS was stopped before it could fall further behind than {lead:.0f} times")
    assert theirs >= lead * ours


def test_network_design(race):
    problem = generators.network(10, 40, 8, 30, integer=True)
    ours, theirs = race("network, whole arcs", problem, 4229.028948, lambda _: LONG_LIMIT)
    assert theirs >= 2 * ours


@pytest.mark.parametrize("name", INSTANCES)
def test_public_instance(race, instances, name):
    path = instances.parent / name
    is_network = path.suffix == ".dat"
    problem = read_network(path) if is_network else lshaped.read_smps(path, relax="recourse")
    ours, theirs = race(path.stem, problem, INSTANCES[name], lambda ours: max(SHORT_LIMIT, ours))
    assert ours <= min(120, 1.5 * theirs + 0.5)
