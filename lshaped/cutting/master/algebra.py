"""Cuts as a solver's rows, and as the one cut that their multipliers make of them."""

from dataclasses import dataclass, replace

import numpy as np

from lshaped.backends.certificate import Certificate, certify
from lshaped.backends.program import Answer, Program
from lshaped.cutting.pool import FEASIBILITY, Cuts
from lshaped.model.data import Array


def cut_rows(cuts: Cuts) -> tuple[Array, np.ndarray, np.ndarray]:
    """θ_group − slope'x for each cut, over x and then each θ, as the arrays of a CSR matrix."""
    n = cuts.slopes.shape[1]
    entries = np.column_stack([-cuts.slopes, cuts.group != FEASIBILITY])
    rows, columns = np.nonzero(entries)
    indices = np.where(columns < n, columns, n + cuts.group[rows]).astype(np.int32)
    starts = np.searchsorted(rows, np.arange(len(cuts) + 1)).astype(np.int32)
    return entries[rows, columns], indices, starts


def convex_weights(cuts: Cuts, multipliers: Array, groups: int) -> Array | None:
    """Scaled to sum to one in each group, so that θ drops out. None if a group has none."""
    weights = multipliers.clip(0)
    sums = np.bincount(cuts.group + 1, weights, groups + 1)
    sums[0] = 1.0  # feasibility cuts
    return weights / sums[cuts.group + 1] if sums.min() > 0 else None


@dataclass(frozen=True, slots=True)
class Aggregate:
    """A weighted sum of cuts. Added to the first stage's cost, it leaves no θ and no cut rows."""

    slope: Array
    intercept: float
    slope_sizes: Array  # of the terms, whose rounding errors the slope inherits

    @classmethod
    def of(cls, cuts: Cuts, weights: Array) -> "Aggregate":
        used = np.flatnonzero(weights)
        weights, slopes = weights[used], cuts.slopes[used]
        intercept = float(weights @ cuts.intercepts[used])
        return cls(weights @ slopes, intercept, weights @ np.abs(slopes))

    def certify(self, first: Program, point: Array, duals: Array) -> Certificate:
        """Its `bound` and `value` leave out the intercept."""
        tilted = replace(first, cost=first.cost + self.slope)
        return certify(tilted, Answer(point, duals), cost_sizes=self.slope_sizes)
