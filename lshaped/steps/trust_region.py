"""A box around the best point, which grows with success and shrinks with failure."""

from dataclasses import dataclass

import numpy as np

from lshaped.master.request import Reply
from lshaped.master.search import Search
from lshaped.model.data import Array
from lshaped.steps.base import Stabilized


@dataclass
class TrustRegion(Stabilized):
    radius: float = 0.0  # 0 takes it from the size of the first point
    setbacks: int = 0

    def nearby(self, search: Search) -> Reply | None:
        self.radius = self.radius or 0.1 * search.length
        radius = self.radius * search.units
        return search.master.minimize(search.best, self.accuracy(search), radius=radius)

    def widen(self) -> None:
        self.radius *= 4

    def review(self, search: Search, point: Array, value: float) -> None:
        if value == np.inf:
            return
        achieved = self.achieved(search, value)
        distance = np.abs((point - search.best) / search.units).max()
        self.setbacks = 0 if achieved > 0 else self.setbacks + 1
        if achieved > 0.7 and distance > 0.9 * self.radius:
            self.radius *= 4 if achieved > 0.95 else 2
        elif achieved < -3 or self.setbacks >= 2:
            # Shrinking early pays twice, since a short move also needs few pivots.
            shrunk = min(self.radius, distance) / (4 if achieved < -3 else 2)
            self.radius, self.setbacks = max(shrunk, 1e-9 * search.length), 0

    def restart(self) -> None:
        self.radius, self.setbacks = self.radius / 2, 0
