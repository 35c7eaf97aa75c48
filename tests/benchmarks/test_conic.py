"""The conic families, against the fastest conic library on their extensive form."""

from contextlib import closing

import numpy as np
import pytest

import lshaped
from experiments.sweep.measure import peak_memory
from generators import conic_models
from lshaped import kernels
from lshaped.model.instance import Instance
from lshaped.recourse.choice import choose
from lshaped.recourse.passes import PassRules
from lshaped.recourse.recourse import Recourse
from lshaped.support.clock import Clock
from lshaped.support.threads import available_threads, serial_blas
from tests.benchmarks.conftest import stopwatch
from tests.benchmarks.conic_rivals import race
from tests.support import conic_families
from tests.support.processes import python

PATIENCE = 30  # times our own seconds, after which a library is stopped
# The family, its sizes, and its usual number of scenarios.
FAMILIES = {
    "feeder": (conic_models.feeder, (30, 12), 50),
    "traffic": (conic_models.traffic, (20, 8), 200),
    "radio": (conic_models.radio, (10, 60), 500),
    "trading": (conic_models.trading, (50, 8), 500),
    "gas": (conic_families.gas, (60,), 300),
    "advertising": (conic_families.advertising, (20, 80), 400),
}
APPLIED = ["feeder", "traffic", "radio", "trading"]


def model_of(name, factor=1):
    family, sizes, count = FAMILIES[name]
    return family(*sizes, factor * count)


@pytest.mark.parametrize("name", FAMILIES)
def test_family(timed, report, name):
    model = model_of(name)
    problem, reading = stopwatch(model.problem)
    result, seconds = timed(lambda: lshaped.solve(problem))
    verdict, _ = race(model, result, seconds, PATIENCE * seconds)
    ours = f"{seconds:.3g} s, {result.nop} steps, and {reading:.2g} s in from_cvxpy"
    report(name, f"{ours}; {verdict}")


@pytest.mark.parametrize("name", APPLIED)
def test_warm_pass(timed, report, name):
    """Each x lies within a thousandth of the optimum, as in the second half of a solve."""
    problem = model_of(name).problem()
    instance, rng = Instance.of(problem), np.random.default_rng(0)
    best = lshaped.solve(problem).x / instance.scaling.x_units[: problem.n_decisions]
    best = np.append(best, np.ones(instance.model.first.n_columns - len(best)))
    plans = best * rng.uniform(1 - 1e-3, 1, (5, len(best)))

    def passes(backend, points):
        choice, rules = choose(instance.model, backend), PassRules(problem.n_scenarios)
        recourse = Recourse(instance, choice, rules, available_threads(), None, Clock())
        with closing(recourse), serial_blas():
            return [stopwatch(lambda x=x: recourse.evaluate(x, False).value) for x in points]

    ours, _ = timed(lambda: passes("auto", plans), rounds=1, warmup=0)
    value, theirs = passes("clarabel", plans[-2:])[-1]
    assert ours[-1][0] == pytest.approx(value, rel=1e-6)
    seconds = np.median([each for _, each in ours[1:]])
    verdict = f"Clarabel {theirs:.3g} s; {theirs / seconds:.3g}×"
    report(f"{name}, a warm pass", f"{seconds:.3g} s; cold {ours[0][1]:.3g} s; {verdict}")


def seconds_and_memory(name, factor, method):
    """For a process of its own."""
    kernels.compile_all()
    problem, reading = stopwatch(model_of(name, factor).problem)
    result, seconds = stopwatch(lambda: lshaped.solve(problem, method=method))
    assert result.status == "optimal"
    return seconds, peak_memory() / 1024, reading, result.nop


def in_a_process(*arguments):
    script = f"import {__name__} as m; print(*m.seconds_and_memory{arguments})"
    return [*map(float, python("-c", script).stdout.split())]


@pytest.mark.parametrize("name", APPLIED)
def test_ten_times_the_scenarios(timed, report, name):
    small = in_a_process(name, 1, "auto")
    large, _ = timed(lambda: in_a_process(name, 10, "auto"), rounds=1, warmup=0)
    report(
        f"{name}, N and 10 N",
        f"{small[0]:.3g} s and {large[0]:.3g} s; {small[1]:.2f} GiB and {large[1]:.2f} GiB; "
        f"from_cvxpy {small[2]:.2g} s and {large[2]:.2g} s",
    )


def test_many_scenarios_by_cuts(timed, report):
    found, _ = timed(lambda: in_a_process("radio", 40, "newton"), rounds=1, warmup=0)
    seconds, memory, reading, passes = found
    report(
        "radio, N = 20,000, by cuts",
        f"{seconds:.3g} s, {passes:.0f} passes, {memory:.2f} GiB; from_cvxpy {reading:.2g} s",
    )
