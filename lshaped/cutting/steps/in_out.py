"""In-out separation, after Ben-Ameur and Neto (2007).

The master's minimiser jumps from corner to corner. A cut between it and the best point is
usually deeper near the optimum, and often cuts the minimiser off as well.
"""

from dataclasses import dataclass

import numpy as np

from lshaped.cutting.search import Search
from lshaped.cutting.steps.plain import Plain
from lshaped.model.data import Array

_GROWTH, _DECAY = 1.2, 0.8  # of the share, after a better point and after a worse one
_LEAST_SHARE = 0.1


@dataclass
class InOut(Plain):
    """Go `share` of the way from the best point (in) to the master's minimiser (out)."""

    share: float = 0.5
    last_bound: float = -np.inf

    def propose(self, search: Search) -> Array | None:
        out = super().propose(search)
        if out is None or self.predicted > 0:  # the master is unbounded, and a box leads the way
            return out
        # A bound that stood still shows that the last cut did not separate the minimiser.
        separated, self.last_bound = search.lower > self.last_bound, search.lower
        return search.best + self.share * (out - search.best) if separated else out

    def review(self, search: Search, point: Array, value: float) -> None:
        super().review(search, point, value)
        factor = _GROWTH if value < search.upper else _DECAY
        self.share = float(np.clip(factor * self.share, _LEAST_SHARE, 1.0))

    def restart(self) -> None:
        super().restart()
        self.last_bound = -np.inf
