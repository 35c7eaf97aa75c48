"""Check a run against the baseline and the known optimum. If it disagrees, its row has failed."""

import math
from dataclasses import dataclass

from experiments.sweep.baseline import PROVEN
from experiments.sweep.store import Row

_PUBLISHED_ACCURACY = 1e-6  # optima are often printed with seven digits
_BASELINE_ACCURACY = 1e-7  # of its bounds, which rest on a library's tolerances
_BASELINE_BOUNDS = ("status", "lower_bound", "upper_bound")
_BASELINE_COLUMNS = ("objective", "wall", "wall_spread", "pace", "HST", "LST")


@dataclass(frozen=True)
class _Reference:
    """What is known without the run: a status, and a range that holds the optimum."""

    name: str
    status: str
    lower: float
    upper: float
    accuracy: float  # relative

    def objection(self, row: Row) -> str:
        if self.status in PROVEN and row["status"] in PROVEN and row["status"] != self.status:
            return f"it ended as {row['status']}, but {self.name} says {self.status}"
        ends = [abs(end) for end in (self.lower, self.upper) if math.isfinite(end)]
        if not ends:
            return ""
        doubt = self.accuracy * max(1.0, *ends)
        allowed = max(row["tol"], row["rel_tol"] * max(ends)) + doubt
        values = dict.fromkeys(f"{end:.10g}" for end in (self.lower, self.upper))
        stated = f"{self.name}, {' to '.join(values)}"
        is_near = self.lower - allowed <= row["objective"] <= self.upper + allowed
        if row["status"] == "optimal" and not is_near:
            return f"its objective {row['objective']:.10g} disagrees with {stated}"
        if not (
            row["lower_bound"] - doubt <= self.upper and self.lower <= row["upper_bound"] + doubt
        ):
            return f"its bounds leave out the value of {stated}"
        return ""


def judged(row: Row, baseline: Row) -> Row:
    """The row with the baseline's columns, and with its error against the first known optimum."""
    row, references = dict(row), []
    if "lower_bound" in baseline:  # even an unfinished extensive form can contradict a run
        row |= {f"de_{name}": baseline[name] for name in _BASELINE_BOUNDS}
        status, lower, upper = (baseline[name] for name in _BASELINE_BOUNDS)
        references.append(
            _Reference("the extensive form", status, lower, upper, _BASELINE_ACCURACY)
        )
    if baseline["status"] in PROVEN:
        row |= {f"de_{name}": baseline[name] for name in _BASELINE_COLUMNS}
        row["de_backend"] = baseline["ran_backend"]
    if (known := row["known_optimum"]) is not None:
        references.append(
            _Reference("the known optimum", "optimal", known, known, _PUBLISHED_ACCURACY)
        )
    optimum = row.get("de_objective", known)
    if optimum is None and not row["reason"]:
        how = "checked against bounds only" if _has_a_bound(baseline) else "not checked"
        row["reason"] = f"{how}: {baseline['reason']}"
    if "objective" not in row:
        return row
    if optimum is not None and math.isfinite(optimum):
        row["rel_error"] = abs(row["objective"] - optimum) / max(1.0, abs(optimum))
    for reference in references:
        if objection := reference.objection(row):
            return row | {"status": "failed", "reason": objection}
    if row["status"] == "optimal" and "de_wall" in row:
        row["speedup"] = row["de_wall"] / row["wall"]
    return row


def _has_a_bound(baseline: Row) -> bool:
    return any(math.isfinite(baseline.get(end, math.inf)) for end in ("lower_bound", "upper_bound"))
