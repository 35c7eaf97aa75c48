"""More than two stages: against a plain SDDP on HiGHS, and against HiGHS on the whole tree."""

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest

import generators
import lshaped
from experiments.sweep.measure import peak_memory
from generators.files import public_data
from lshaped.support.errors import NotApplicableError
from tests.benchmarks.conftest import stopwatch
from tests.benchmarks.plain_sddp import bound_after

FAMILIES = {
    "brazil": lambda stages=120: generators.brazil(stages),
    "inventory": lambda stages=24: generators.inventory(12, stages, 50),
}
INSTANCES = {
    "multistage/lands3_indep": 719.2066667,
    "multistage/lands3_dep": 722.5836667,
    "instances/ms_pltexpA3_6": -13.96936764,
    "multistage/pltexpA5_6": -23.21407133,
    "multistage/pltexpA4_16": -18.849337,
    "multistage/fxm3_16": 18438.99508,
    "multistage/sgpf5y5": -5201.196913,
    "multistage/wati_10_16": -2158.751929,
}
SLOW_RIVAL = 10  # seconds, beyond which we must be 5 times faster


def or_skip(make, *arguments):
    try:
        return make(*arguments)
    except NotApplicableError as error:
        pytest.skip(str(error))


@pytest.mark.parametrize("name", FAMILIES)
def test_sddp_reaches_the_bound_of_a_plain_code(name, timed, report):
    """Both get one thread, and are timed by the processor."""
    problem = or_skip(FAMILIES[name])
    target, theirs = bound_after(problem, 60)

    def reach(seed):
        started, times = time.process_time(), []

        def is_there(record):
            times.append(time.process_time() - started)
            return record.lower_bound >= target

        result = lshaped.solve(problem, threads=1, callback=is_there, time_limit=60, seed=seed)
        assert result.lower_bound >= target
        return times[-1]

    ours, _ = timed(lambda: np.median([reach(seed) for seed in range(3)]), rounds=1, warmup=0)
    report(
        f"sddp {name}",
        f"{target:.6g} after {ours:.3g} s; plain {theirs:.3g} s; {theirs / ours:.3g}×",
    )
    assert theirs / ours >= 10


def _ten_minutes():
    result = lshaped.solve(FAMILIES["brazil"](), time_limit=600)
    simulated, seconds = stopwatch(lambda: result.policy.simulate(20_000, seed=1))
    figures = result.lower_bound, result.upper_bound, simulated.mean, simulated.halfwidth
    return *figures, seconds, peak_memory()


def test_ten_minutes_of_brazil_come_near_the_simulated_cost(timed, report):
    or_skip(public_data, "multistage/brazil.json")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        figures, _ = timed(lambda: process.submit(_ten_minutes).result(), rounds=1, warmup=0)
    lower, upper, mean, halfwidth, seconds, mebibytes = figures
    report(
        "brazil, 10 minutes",
        f"[{lower:.5g}, {upper:.5g}]; simulated {mean:.5g} ± {halfwidth:.2g} in {seconds:.0f} s; "
        f"{1 - lower / mean:.2%} apart; {mebibytes:.0f} MiB",
    )
    assert 0.98 * mean <= lower <= mean + 2 * halfwidth and mebibytes <= 2048


@pytest.mark.filterwarnings("ignore:.*probabilities")
@pytest.mark.parametrize("name", INSTANCES)
def test_a_public_tree_is_solved(name, timed, report):
    """The rival is our own extensive form on HiGHS, with the time to build and check it."""
    problem = lshaped.read_smps(or_skip(public_data, name))
    result, ours = timed(lambda: lshaped.solve(problem, time_limit=60))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(INSTANCES[name], rel=2e-6)
    limit = max(2 * SLOW_RIVAL, 5 * ours)
    rival, theirs = stopwatch(lambda: lshaped.solve(problem, method="extensive", time_limit=limit))
    over = "over " * (rival.status == "time_limit")
    report(
        name, f"{ours:.3g} s by {result.method}; HiGHS {over}{theirs:.3g} s; {theirs / ours:.3g}×"
    )
    assert theirs <= SLOW_RIVAL or theirs / ours >= 5


@pytest.mark.parametrize("name", FAMILIES)
def test_twice_the_stages_take_twice_the_time(name, timed, report):
    def iterations(stages):
        history = lshaped.solve(or_skip(FAMILIES[name], stages), max_iterations=12).history
        return history[-1].wall - history[1].wall

    (short, long), _ = timed(lambda: (iterations(60), iterations(120)), rounds=1)
    report(f"{name}, 60 and 120 stages", f"{short:.3g} s and {long:.3g} s; {long / short:.3g}×")
    assert long / short <= 2.6
