"""The extensive form that each run is checked against and timed against."""

import math
from functools import partial
from typing import Any

import lshaped
from experiments.sweep.isolation import RunFailedError, isolated
from experiments.sweep.measure import measure
from experiments.sweep.pace import slowdown
from experiments.sweep.spec import Spec

# No library wins everywhere, so they race. The most dependable goes first and sets the pace.
_LIBRARIES = {
    "linear": ("highs", "piqp", "clarabel"),
    "quadratic": ("clarabel", "piqp", "osqp"),
    "conic": ("clarabel",),
}
_PROVEN = ("optimal", "infeasible", "unbounded")


def solve_baseline(spec: Spec, kind: str, time_limit: float) -> dict[str, Any]:
    """The fastest library whose answer passes the solver's own check of residuals and gap."""
    best: dict[str, Any] = {
        "status": "failed",
        "reason": "no library solved the extensive form",
        "wall": math.inf,
    }
    for library in _LIBRARIES[kind]:
        limit = min(time_limit, 0.2 + 1.5 * best["wall"])
        solver = partial(
            lshaped.solve,
            method="extensive",
            backend=library,
            rel_tol=1e-7,
            abs_tol=1e-7,
            time_limit=limit,
        )
        try:
            found = isolated(
                partial(measure, spec.problem, solver, 5, repeat_limit=1.0), 2 * limit + 30
            )
        except RunFailedError:
            continue
        if found["status"] in _PROVEN and _is_faster(found, best):
            best = found
    return best


def _is_faster(found: dict[str, Any], best: dict[str, Any]) -> bool:
    """A fast spell of the machine must not pick the winner."""
    if best["status"] not in _PROVEN:
        return True
    return found["wall"] < best["wall"] * slowdown(found["pace"], best["pace"])


def judged(row: dict[str, Any], baseline: dict[str, Any]) -> dict[str, Any]:
    """Add the baseline's columns, and mark the row as failed if the two disagree."""
    if baseline["status"] not in _PROVEN:
        unchecked = row["reason"] or f"not checked: {baseline['reason']}"
        return row | {"reason": unchecked}
    expected = baseline["objective"]
    row = row | {
        "de_backend": baseline["ran_backend"],
        "de_objective": expected,
        "de_wall": baseline["wall"],
        "de_wall_spread": baseline["wall_spread"],
        "de_pace": baseline["pace"],
        "de_HST": baseline["HST"],
        "de_LST": baseline["LST"],
    }
    if "objective" not in row:
        return row
    if math.isfinite(expected):
        row["rel_error"] = abs(row["objective"] - expected) / max(1.0, abs(expected))
    fault = _disagreement(row, baseline)
    if fault:
        return row | {"status": "failed", "reason": fault}
    return row | ({"speedup": baseline["wall"] / row["wall"]} if row["status"] == "optimal" else {})


def _disagreement(row: dict[str, Any], baseline: dict[str, Any]) -> str:
    expected = baseline["objective"]
    if row["status"] in _PROVEN and row["status"] != baseline["status"]:
        return f"it ended as {row['status']}, but the extensive form as {baseline['status']}"
    if not math.isfinite(expected):
        return ""
    doubt = 1e-7 * max(1.0, abs(expected))  # the baseline's own tolerance
    allowed = max(row["tol"], row["rel_tol"] * abs(expected)) + doubt
    if row["status"] == "optimal" and not abs(row["objective"] - expected) <= allowed:
        return f"its objective {row['objective']:.10g} disagrees with the optimum, {expected:.10g}"
    if not row["lower_bound"] - doubt <= expected <= row["upper_bound"] + doubt:
        return f"its bounds leave out the extensive form's optimum, {expected:.10g}"
    return ""
