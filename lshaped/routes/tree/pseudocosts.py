"""Which variable to branch on: reliability branching, after Achterberg, Koch and Martin (2005).

A pseudo-cost is the mean rise of the bound for a unit's move of a variable, down or up. Until
a variable has been seen often enough, its two children are tried.
"""

import math

import numpy as np

from lshaped.model.data import Array, Indices
from lshaped.routes.tree.box import Box
from lshaped.routes.tree.relaxation import Relaxation

_RELIABLE = 1  # observations in each direction. Trials know no new cuts, so more gain nothing
_LOOKAHEAD = 4  # trials in a row that find no better variable
_LEAST_RISE = 1e-6  # keeps the product of two rises from losing the one that is not zero


class Pseudocosts:
    def __init__(self, size: int) -> None:
        self._sums, self._counts = np.zeros((2, 2, size))  # down, then up

    def observe(self, column: int, is_up: bool, distance: float, rise: float) -> None:
        if distance > 0 and math.isfinite(rise):
            self._sums[int(is_up), column] += max(rise, 0.0) / distance
            self._counts[int(is_up), column] += 1

    def choose(
        self,
        columns: Indices,
        point: Array,
        box: Box,
        bound: float,
        cutoff: float,
        relaxation: Relaxation,
    ) -> int:
        """Of the fractional `columns`, the one with the largest product of its children's rises."""
        below = point[columns] - np.floor(point[columns])
        distances = np.array([below, 1 - below])
        scores = _score(self._means()[:, columns] * distances)
        untried = np.flatnonzero(self._counts[:, columns].min(axis=0) < _RELIABLE)
        highest = np.delete(scores, untried).max(initial=0.0)
        patience = _LOOKAHEAD if len(columns) > 1 else 0
        for k in untried[np.argsort(-scores[untried], kind="stable")]:
            if not patience:
                break
            column = int(columns[k])
            rises = np.zeros(2)
            for side, half in enumerate(box.halves(column, math.floor(point[column]))):
                if (estimate := relaxation.estimate(half)) is None:
                    return int(columns[scores.argmax()])
                rises[side] = min(estimate, cutoff) - bound
                self.observe(column, bool(side), distances[side, k], rises[side])
                if estimate >= cutoff:
                    return column  # one child ends at once
            scores[k] = _score(rises)
            patience = _LOOKAHEAD if scores[k] > highest else patience - 1
            highest = max(highest, scores[k])
        return int(columns[scores.argmax()])

    def _means(self) -> Array:
        """A variable that was never seen counts as average."""
        seen = self._counts > 0
        means = self._sums / self._counts.clip(1)
        average = (means.sum(axis=1) + _LEAST_RISE) / seen.sum(axis=1).clip(1)
        return np.where(seen, means, np.where(seen.any(), average, 1.0)[:, None])


def _score(rises: Array) -> Array:
    return rises.clip(_LEAST_RISE).prod(axis=0)
