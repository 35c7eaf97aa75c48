"""The fastest correct extensive form, with every advantage that a careful user would give it.

Building it is not timed. Each library first gets a loose tolerance, may use both cores, and
counts as correct within 1e-5. A library is stopped once it has lost.
"""

import multiprocessing
import statistics

import numpy as np

from lshaped.backends import adapter
from lshaped.backends.formulations import extensive_form
from lshaped.backends.highs import INTERIOR_POINT
from lshaped.support.clock import Clock
from tests.benchmarks.conftest import stopwatch

LIBRARIES = {
    "HiGHS simplex": ("highs", 0, [1e-7]),
    "HiGHS interior point": ("highs", INTERIOR_POINT, [1e-7]),
    "PIQP": ("piqp", 0, [1e-6, 1e-8]),
    "Clarabel": ("clarabel", 0, [1e-6, 1e-8]),
    "OSQP": ("osqp", 0, [1e-5, 1e-7]),
}


# OSQP is first-order. It can win on dense QPs, and only burns its time limit on anything else.
SECOND_ORDER = [name for name in LIBRARIES if name != "OSQP"]

_processes = multiprocessing.get_context("forkserver")
_processes.set_forkserver_preload([__name__, "piqp", "clarabel"])


def race(problem, result, seconds, limit, favourite, names=SECOND_ORDER):
    """A line for the summary, and their seconds, which are the limit where none finished."""
    assert result.status == "optimal"
    name, theirs = fastest(problem, result.objective, limit, favourite, names)
    ratio = f"{theirs / seconds:.3g}×" if name else f"more than {theirs / seconds:.3g}×"
    return (
        f"{seconds:.3g} s by {result.method}; {name or 'all over'} {theirs:.3g} s; {ratio}",
        theirs,
    )


def fastest(problem, optimum, limit, favourite, names):
    """Its name and seconds, or None and the limit. The favourite only sets the order."""
    program, best = extensive_form(problem), (None, limit)
    for name in sorted(names, key=lambda name: name != favourite):
        library, variant, tolerances = LIBRARIES[name]
        for tolerance in tolerances if program.is_linear or not variant else ():
            found = _within(best[1], program, library, variant, tolerance)
            if found is None:
                break
            if abs(problem.constant + found[0] / problem.n_scenarios - optimum) <= 1e-5 * max(
                1, abs(optimum)
            ):
                best = min(best, (name, found[1]), key=lambda each: each[1])
                break
    return best


def _within(limit, *arguments):
    with _processes.Pool(1) as pool:
        pool.apply(_prepare, arguments)
        try:
            objective, seconds = pool.apply_async(_solve).get(1.1 * limit + 0.2)
        except multiprocessing.TimeoutError:
            return None
        if seconds < 0.5:
            seconds = statistics.median(pool.apply(_solve)[1] for _ in range(3))
        return objective, seconds


_task = []


def _prepare(program, library, variant, tolerance):
    backend = adapter(library)
    backend.threads = 0
    _task[:] = program, lambda: backend(tolerance, variant).solve(program, Clock())


def _solve():
    """The objective, or NaN without a feasible point, and the seconds."""
    program, solve = _task
    answer, seconds = stopwatch(solve)
    if answer is None:
        return np.nan, seconds
    z = answer.z.clip(program.lower, program.upper)
    activity = program.matrix @ z
    violation = np.maximum(program.row_lower - activity, activity - program.row_upper)
    feasible = violation.max() <= 1e-5 * (1 + np.abs(activity).max())
    curved = 0 if program.hessian is None else z @ program.hessian @ z / 2
    return program.cost @ z + curved if feasible else np.nan, seconds
