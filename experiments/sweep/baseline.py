"""The extensive form that each run is checked against and timed against."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import lshaped
from experiments.rivals.extensive import highs_ipm
from experiments.sweep.isolation import RunFailedError, isolated
from experiments.sweep.measure import measure
from experiments.sweep.pace import slowdown
from experiments.sweep.spec import Spec

# No library wins everywhere, so they race. The first to finish sets the pace.
_LIBRARIES = {
    "linear": ("piqp", "highs", "highs_ipm", "clarabel"),
    "quadratic": ("piqp", "osqp", "clarabel"),
    "conic": ("clarabel",),
    "integer": ("highs",),
}
_ABS_TOL = 1e-7
PROVEN = ("optimal", "infeasible", "unbounded")
_LONGEST_REPEATED = 1.0  # seconds: a longer solve is steady enough to be timed once
_FIRST_HEAT = 4.0  # seconds for each library, before any gets the whole limit
_HEAD_START, _LOSING_FACTOR = 0.2, 1.5  # a library has lost after 0.2 s + 1.5 × the best time


def solve_baseline(spec: Spec, kind: str, limits: Mapping[str, Any]) -> dict[str, Any]:
    """The fastest library whose answer passes the solver's own check of residuals and gap.

    If none finishes, it has the closest bounds that one of them reached in its time.
    """
    libraries, time_limit = _LIBRARIES[kind], limits["time_limit"]
    if len(libraries) > 1 and time_limit > 2 * _FIRST_HEAT:
        best = _race(spec, libraries, limits, _FIRST_HEAT)
        if best["status"] in PROVEN:
            return best
    return _race(spec, libraries, limits, time_limit)


def _race(
    spec: Spec, libraries: Sequence[str], limits: Mapping[str, Any], time_limit: float
) -> dict[str, Any]:
    unsolved = {
        "reason": "no library solved the extensive form within baseline.time_limit",
        "wall": math.inf,
    }
    best: dict[str, Any] = {"status": "failed", "gap": math.inf} | unsolved
    repeat_limit = min(spec.repeat_limit, _LONGEST_REPEATED)
    for library in libraries:
        limit = min(time_limit, _HEAD_START + _LOSING_FACTOR * best["wall"])
        solver = _solver(library, limits["rel_tol"], limit)
        run = partial(measure, spec.problem, solver, limits["repeats"], repeat_limit)
        try:
            found = isolated(run, patience=2 * limit + 30)
        except RunFailedError:
            continue
        if found["status"] in PROVEN and _is_faster(found, best):
            best = found
        elif found["status"] == "time_limit" and _is_closer(found, best):
            best = found | unsolved
    return best


def _solver(library: str, rel_tol: float, time_limit: float) -> partial[lshaped.Result]:
    limits: dict[str, Any] = {"rel_tol": rel_tol, "abs_tol": _ABS_TOL, "time_limit": time_limit}
    if library == "highs_ipm":
        return partial(highs_ipm, **limits)
    return partial(lshaped.solve, method="extensive", backend=library, **limits)


def _is_closer(found: dict[str, Any], best: dict[str, Any]) -> bool:
    return best["status"] not in PROVEN and found["gap"] <= best["gap"]


def _is_faster(found: dict[str, Any], best: dict[str, Any]) -> bool:
    """A fast spell of the machine must not pick the winner."""
    if best["status"] not in PROVEN:
        return True
    return found["wall"] < best["wall"] * slowdown(found["pace"], best["pace"])
