"""A second-order step: the Hessian of Q as the metric of a proximal term, on top of the cuts."""

from dataclasses import dataclass

import numpy as np

from lshaped.master.request import Reply
from lshaped.master.search import Search
from lshaped.model.data import Array
from lshaped.steps.base import Stabilized


@dataclass
class Newton(Stabilized):
    """The cuts carry Q's kinks, at which a plain Newton step would stall."""

    weight: float = 1.0  # of the Hessian
    damping: float = 1e-3  # of a multiple of the identity, for directions with no curvature

    def nearby(self, search: Search) -> Reply | None:
        # Where Q is flat, the first stage's own cost is what pulls on x.
        pull = max(search.slope, np.abs(search.master.first.cost).max())
        identity = np.diag(self.damping * pull / search.length / search.units**2)
        metric = self.weight * (search.hessian() + identity)
        return search.master.minimize(search.best, self.accuracy(search), metric=metric)

    def widen(self) -> None:
        self.weight /= 8

    def review(self, search: Search, point: Array, value: float) -> None:
        achieved = self.achieved(search, value)
        if achieved > 0.9:
            self.damping /= 8
        elif -np.inf < achieved < -3:
            self.damping *= 4
        # A true Newton step gains half of what the cuts promise. More means too stiff a metric.
        if achieved > 0.75:
            self.weight /= 2
        elif achieved > 0:
            self.weight = min(1.0, 8 * self.weight)
