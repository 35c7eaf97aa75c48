"""The applied families and the derived models, against the fastest correct extensive form."""

import statistics

import pytest

import generators
import lshaped
from experiments.sweep.measure import peak_memory
from lshaped import kernels
from lshaped.backends import adapter
from lshaped.backends.formulations import extensive_form
from lshaped.support.clock import Clock
from tests.benchmarks.baselines import race
from tests.benchmarks.conftest import stopwatch
from tests.support.derived import classic_files, derive
from tests.support.processes import python

PATIENCE = 12  # times our own seconds, after which a library is stopped
FAVOURITES = {
    "network": "HiGHS interior point",
    "assembly": "HiGHS interior point",
    "power-quadratic": "Clarabel",
}
# The family, its sizes, and its usual number of scenarios.
GROWING = {
    "power-day": (generators.power, (10, 24), {}, 100),
    "network": (generators.network, (20, 120, 20), {}, 30),
    "facilities-quadratic": (generators.facilities, (25, 50), {"quadratic": True}, 500),
}


@pytest.mark.parametrize("name", generators.WORKLOADS)
def test_workload(timed, report, name):
    problem = generators.WORKLOADS[name]()
    result, seconds = timed(lambda: lshaped.solve(problem), warmup=0)
    favourite = FAVOURITES.get(name, "PIQP")
    report(name, race(problem, result, seconds, PATIENCE * seconds, favourite)[0])


@pytest.mark.parametrize("count", [12, 200])
def test_derived_models(timed, report, instances, count):
    def race_all():
        pairs = {}
        for path in classic_files(instances):
            for complete in (True, False):
                problem = derive(path, complete, count)
                runs = [stopwatch(lambda p=problem: lshaped.solve(p)) for _ in range(3)]
                result, ours = runs[0][0], statistics.median(seconds for _, seconds in runs)
                line, theirs = race(problem, result, ours, PATIENCE * ours, "PIQP")
                name = f"{path.stem} {'with' if complete else 'without'} slacks"
                pairs[name] = ours, theirs
                print(f"{name:<28}{line}", flush=True)
        return pairs

    pairs, _ = timed(race_all, rounds=1, warmup=0)
    ratios = {name: theirs / ours for name, (ours, theirs) in pairs.items()}
    late = [name for name, (ours, theirs) in pairs.items() if ours > 1.5 * theirs + 0.05]
    worst = min(ratios, key=ratios.get)
    report(
        f"derived models, N = {count}",
        f"{statistics.geometric_mean(ratios.values()):.3g}× in the geometric mean; slower on "
        f"{sum(ratio < 1 for ratio in ratios.values())}; worst {ratios[worst]:.2g}×, {worst}; "
        f"beyond 1.5 times plus 50 ms: {late}",
    )


def seconds_and_memory(name, factor, by_library):
    """For a process of its own. PIQP has all its memory after two steps, so it takes no more.

    Where it declines the extensive form as too large, this is the memory of building that alone.
    """
    family, sizes, options, count = GROWING[name]
    problem, seconds = family(*sizes, factor * count, **options), 0.0
    if by_library:
        adapter("piqp")().solve(extensive_form(problem), Clock(0.0))
    else:
        kernels.compile_all()
        result, seconds = stopwatch(lambda: lshaped.solve(problem))
        assert result.status == "optimal"
    return seconds, peak_memory() / 1024


@pytest.mark.parametrize("name", GROWING)
def test_ten_times_the_scenarios(timed, report, name):
    def run(factor, by_library=False):
        call = f"m.seconds_and_memory({name!r}, {factor}, {by_library})"
        return [*map(float, python("-c", f"import {__name__} as m; print(*{call})").stdout.split())]

    small, (large, _) = run(1), timed(lambda: run(10), rounds=1, warmup=0)
    theirs = [run(factor, by_library=True)[1] for factor in (1, 10)]
    report(
        f"{name}, N and 10 N",
        f"{small[0]:.3g} s and {large[0]:.3g} s; {small[1]:.2f} GiB and {large[1]:.2f} GiB; "
        f"PIQP {theirs[0]:.2f} GiB and {theirs[1]:.2f} GiB",
    )
