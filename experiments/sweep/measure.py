"""Time one solver on one problem. This runs in the run's own process."""

import statistics
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from experiments.runs import LOGGED, SOLVED, gaps
from experiments.sweep.isolation import report_progress
from experiments.sweep.pace import pace
from lshaped import Result
from lshaped.support.clock import Clock

# Python specialises code over its first calls, so a short solve needs several to settle.
_MOST_WARM_UPS, _WARM_UP_SECONDS = 10, 0.15
_EFFORT = ("work", "scenario_solves", "cuts", "groups", "master_seconds", "scenario_seconds")


def measure(
    build: Callable[[], Any],
    solver: Callable[[Any], Result],
    repeats: int,
    repeat_limit: float,
) -> dict[str, Any]:
    """A first solve gives the memory. After a warm-up, the fastest repeat gives the time.

    A first solve that is not solved, or takes over `repeat_limit` seconds, is the only one.
    """
    with warnings.catch_warnings(action="ignore"):  # the job has built it before, and shown them
        problem = build()
    paces = [pace()]
    at_start = _reset_peak_memory()
    timings = [_timed(solver, problem)]
    peak = max(peak_memory(), at_start)
    first_wall, _, first_result = timings[0]
    if first_result.status in SOLVED and first_wall <= repeat_limit:
        _warm_up(solver, problem, first_wall)
        timings, paces = [], []
        for _ in range(repeats):
            paces.append(pace(first_wall))
            timings.append(_timed(solver, problem))
    paces.append(pace(first_wall))
    # A repeat that ends worse than the others must not hide behind them.
    wall, cpu, result = min(timings, key=lambda each: (each[2].status in SOLVED, each[0]))
    return _columns_of(result) | {
        "CPU": cpu,
        "ITI": cpu / result.nie if result.nie else None,
        "HST": peak,
        "LST": at_start,
        "wall": wall,
        "wall_spread": max(statistics.median(each[0] for each in timings) / wall - 1, 0.0),
        "pace": statistics.fmean(paces),
        "repeats": len(timings),
    }


def _columns_of(result: Result) -> dict[str, Any]:
    outcome = {
        "status": str(result.status),
        "reason": result.message,
        "objective": float(result.objective),
        "lower_bound": float(result.lower_bound),
        "upper_bound": float(result.upper_bound),
    }
    return {
        **outcome,
        **gaps(outcome),
        **{name.upper(): int(getattr(result, name)) for name in ("nfe", "nop", "nie")},
        # Empty for a rival, which counts nothing, and for a route without cuts.
        **{name: float(getattr(result, name)) or None for name in _EFFORT},
        **{LOGGED + str(name): float(value) for name, value in result.logged.items()},
        "first_point": result.first_point,
        "estimate": result.estimate,
        "halfwidth": result.estimate_halfwidth,
        "RVT": float(result.rvt),
        "nodes": int(result.nodes),
        "retries": int(result.retries),
        "ran_method": result.method,
        "ran_backend": result.backend,
        "history": [(each.lower_bound, each.upper_bound, each.wall) for each in result.history],
    }


def _warm_up(solver: Callable[[Any], Result], problem: Any, spent: float) -> None:
    for _ in range(_MOST_WARM_UPS):
        if spent >= _WARM_UP_SECONDS:
            return
        spent += _timed(solver, problem)[0]


def _timed(solver: Callable[[Any], Result], problem: Any) -> tuple[float, float, Result]:
    """The harness keeps its own clock, so that a user's solver is timed like any other."""
    report_progress()
    clock = Clock()
    result = solver(problem)
    if not isinstance(result, Result):
        raise TypeError(f"the solver must return a lshaped.Result, not {type(result).__name__}")
    return clock.wall, clock.cpu, result


def _reset_peak_memory() -> float:
    """Return the resident memory in MiB. Linux can forget the peak of building the problem."""
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")
    return psutil.Process().memory_info().rss / 2**20


def peak_memory() -> float:
    """In MiB, of this process or of one in which it ran a library."""
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset / 2**20
    import resource

    unit = 2**10 if sys.platform == "linux" else 2**20
    return max(_own_peak_memory(), resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / unit)


def _own_peak_memory() -> float:
    """On Linux, `getrusage` would not do: a process inherits its parent's peak there."""
    if sys.platform == "linux":
        lines = Path("/proc/self/status").read_text().splitlines()
        return next(
            (int(line.split()[1]) / 1024 for line in lines if line.startswith("VmHWM")), 0.0
        )
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
