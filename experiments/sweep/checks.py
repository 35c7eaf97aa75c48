"""Check a run against the baseline and the known optimum. If it disagrees, its row has failed."""

import math
from dataclasses import dataclass

from experiments.sweep.baseline import PROVEN, TOLERANCE
from experiments.sweep.store import Row

_PUBLISHED_ACCURACY = 1e-6  # optima are often printed with seven digits
_BASELINE_COLUMNS = ("objective", "wall", "wall_spread", "pace", "HST", "LST")


@dataclass(frozen=True)
class _Reference:
    name: str
    status: str
    optimum: float
    accuracy: float  # relative

    def objection(self, row: Row) -> str:
        if row["status"] in PROVEN and row["status"] != self.status:
            return f"it ended as {row['status']}, but {self.name} says {self.status}"
        if not math.isfinite(self.optimum):
            return ""
        doubt = self.accuracy * max(1.0, abs(self.optimum))
        allowed = max(row["tol"], row["rel_tol"] * abs(self.optimum)) + doubt
        stated = f"{self.name}, {self.optimum:.10g}"
        if row["status"] == "optimal" and not abs(row["objective"] - self.optimum) <= allowed:
            return f"its objective {row['objective']:.10g} disagrees with {stated}"
        if not row["lower_bound"] - doubt <= self.optimum <= row["upper_bound"] + doubt:
            return f"its bounds leave out the value of {stated}"
        return ""


def judged(row: Row, baseline: Row) -> Row:
    """The row with the baseline's columns, and with its error against the first reference."""
    row, references = dict(row), []
    if baseline["status"] in PROVEN:
        row |= {f"de_{name}": baseline[name] for name in _BASELINE_COLUMNS}
        row["de_backend"] = baseline["ran_backend"]
        references.append(
            _Reference("the extensive form", baseline["status"], baseline["objective"], TOLERANCE)
        )
    if row["known_optimum"] is not None:
        references.append(
            _Reference("the known optimum", "optimal", row["known_optimum"], _PUBLISHED_ACCURACY)
        )
    if not references:
        return row | {"reason": row["reason"] or f"not checked: {baseline['reason']}"}
    if "objective" not in row:
        return row
    if math.isfinite(optimum := references[0].optimum):
        row["rel_error"] = abs(row["objective"] - optimum) / max(1.0, abs(optimum))
    for reference in references:
        if objection := reference.objection(row):
            return row | {"status": "failed", "reason": objection}
    if row["status"] == "optimal" and "de_wall" in row:
        row["speedup"] = row["de_wall"] / row["wall"]
    return row
