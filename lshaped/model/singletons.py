"""Presolve: rows of one variable become its bounds, and get their prices back after a solve."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lshaped.model.data import Array, Indices, Mask, ScenarioVector

Interval = tuple[ScenarioVector, ScenarioVector]  # lower and upper


@dataclass(frozen=True, eq=False)
class Singletons:
    """Row `rows[k]` held only `coefficients[k]` times `columns[k]`. Its bounds may be random."""

    rows: Indices
    columns: Indices
    coefficients: Array
    implied: Interval  # by each row, for its column
    bounds: Interval  # of all columns, with those

    @classmethod
    def of(
        cls,
        rows: Indices,
        columns: Indices,
        coefficients: Array,
        sides: Interval,
        bounds: Interval,
    ) -> Singletons:
        """`sides` has the bounds of just these rows. The columns' own `bounds` are not random.

        Where a column's bounds would cross, its rows stay, so that a solve can name the conflict.
        """
        ends = [_divided(side, coefficients) for side in sides]
        low = ScenarioVector.where(coefficients > 0, *ends)
        high = ScenarioVector.where(coefficients < 0, *ends)
        lower = _tightened(np.maximum, bounds[0], columns, low)
        upper = _tightened(np.minimum, bounds[1], columns, high)
        kept = ~_crossed(lower, upper)[columns]
        if kept.all():
            return cls(rows, columns, coefficients, (low, high), (lower, upper))
        fewer = sides[0].only(kept), sides[1].only(kept)
        return cls.of(rows[kept], columns[kept], coefficients[kept], fewer, bounds)

    def prices(self, reduced_costs: Array) -> Array:
        """Of the rows, in a minimisation. Both arrays have a row for each scenario.

        A column's reduced cost goes to the first row that gives its active bound.
        """
        count, unpaid = len(reduced_costs), reduced_costs.copy()
        prices = np.zeros((count, len(self.rows)))
        for sign, implied, bound in zip((1, -1), self.implied, self.bounds, strict=True):
            limits = implied.expanded(count)
            gives = (limits == bound.expanded(count)[:, self.columns]) & np.isfinite(limits)
            for chosen in _rounds(self.columns, gives.any(axis=0)):
                costs = unpaid[:, self.columns[chosen]]
                pays = gives[:, chosen] & ~(sign * costs < 0)
                prices[:, chosen] += np.where(pays, costs, 0.0) / self.coefficients[chosen]
                unpaid[:, self.columns[chosen]] = np.where(pays, 0.0, costs)
        return prices

    def behind(self, scenario: int, column: int, side: float) -> Indices:
        """The rows that give its lower bound (side > 0), its upper one (side < 0), or either."""
        gives = np.zeros(len(self.rows), bool)
        for sign, implied, bound in zip((1, -1), self.implied, self.bounds, strict=True):
            limit = bound.at(scenario)[column]
            if sign * side >= 0 and np.isfinite(limit):
                gives |= implied.at(scenario) == limit
        return self.rows[gives & (self.columns == column)]


def _divided(vector: ScenarioVector, divisors: Array) -> ScenarioVector:
    values = vector.values / divisors[vector.index] + 0.0 if vector.is_random else vector.values
    return ScenarioVector(vector.base / divisors + 0.0, vector.index, values)


def _tightened(
    tighter: np.ufunc, bound: ScenarioVector, columns: Indices, implied: ScenarioVector
) -> ScenarioVector:
    is_shared = np.ones(len(columns), bool)
    is_shared[implied.index] = False
    base = bound.base.copy()
    tighter.at(base, columns[is_shared], implied.base[is_shared])
    if not implied.is_random:
        return ScenarioVector(base)
    index, places = np.unique(columns[implied.index], return_inverse=True)
    table = np.tile(base[index], (len(implied.values), 1))
    for chosen in _rounds(places, np.ones(len(places), bool)):
        table[:, places[chosen]] = tighter(table[:, places[chosen]], implied.values[:, chosen])
    random = ScenarioVector.from_rows(table)
    base[index] = random.base
    if not random.is_random:
        return ScenarioVector(base)
    return ScenarioVector(base, index[random.index], random.values)


def _crossed(lower: ScenarioVector, upper: ScenarioVector) -> Mask:
    """In any scenario."""
    crossed = lower.base > upper.base
    is_random = np.zeros(lower.size, bool)
    is_random[lower.index] = is_random[upper.index] = True
    if count := max(len(lower.values), len(upper.values)):
        low, high = (side.only(is_random).expanded(count) for side in (lower, upper))
        crossed[is_random] = (low > high).any(axis=0)
    return crossed


def _rounds(columns: Indices, wanted: Mask) -> Iterator[Indices]:
    """The wanted positions, in batches that have no column twice."""
    waiting = np.flatnonzero(wanted)
    waiting = waiting[np.argsort(columns[waiting], kind="stable")]
    while len(waiting):
        is_first = np.diff(columns[waiting], prepend=-1) != 0
        yield waiting[is_first]
        waiting = waiting[~is_first]
