"""A second-order step: the Hessian of Q as the metric of a proximal term, on top of the cuts."""

from dataclasses import dataclass

import numpy as np

from lshaped.cutting.master.request import Reply
from lshaped.cutting.search import Search
from lshaped.cutting.steps.base import Stabilized
from lshaped.model.data import Array

# Shares of the predicted decrease that came true. A true Newton step gains half of what the cuts
# promise, so more than `_STIFF` means too stiff a metric.
_EXCELLENT, _STIFF, _AWFUL = 0.9, 0.75, -3.0
_SMALL_CHANGE, _LARGE_CHANGE = 2, 8  # of the weight, and the large one also of the damping
_FIRST_DAMPING = 1e-3
_DAMPING_RISE = 4  # less than its fall, since the cuts soon learn what went wrong


@dataclass
class Newton(Stabilized):
    """The cuts carry Q's kinks, at which a plain Newton step would stall."""

    weight: float = 1.0  # of the Hessian
    damping: float = _FIRST_DAMPING  # of the identity, for directions with no curvature

    def nearby(self, search: Search) -> Reply | None:
        # Where Q is flat, the first stage's own cost is what pulls on x.
        pull = max(search.slope, np.abs(search.master.first.cost).max())
        identity = np.diag(self.damping * pull / search.length / search.units**2)
        metric = self.weight * (search.hessian() + identity)
        return search.master.minimize(search.best, self.accuracy(search), metric=metric)

    def widen(self) -> None:
        self.weight /= _LARGE_CHANGE

    def restart(self) -> None:
        """The last steps on the subsample served to prove its bound, and went far astray."""
        self.weight, self.damping = 1.0, min(self.damping, _FIRST_DAMPING)

    def review(self, search: Search, point: Array, value: float) -> None:
        achieved = self.achieved(search, value)
        if achieved > _EXCELLENT:
            self.damping /= _LARGE_CHANGE
        elif -np.inf < achieved < _AWFUL:
            self.damping *= _DAMPING_RISE
        if achieved > _STIFF:
            self.weight /= _SMALL_CHANGE
        elif achieved > 0:
            self.weight = min(1.0, _LARGE_CHANGE * self.weight)
