"""A region around the best point, which grows with success and shrinks with failure.

The region starts as a box, which keeps the master linear and ends most solves in a few passes. But
a box sends every coordinate to its edge, and among many steep kinks one of them always goes too
far. The box then shrinks until it crawls. So after enough failures it gives way to a ball, in
which a coordinate moves only as far as it promises to pay.
"""

import math
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

import numpy as np

from lshaped.cutting.master.request import Reply
from lshaped.cutting.search import Search
from lshaped.cutting.steps.base import Stabilized
from lshaped.model.data import Array

_FIRST_RADIUS, _LEAST_RADIUS = 0.1, 1e-9  # of the size of x
_SMALL_CHANGE, _LARGE_CHANGE = 2, 4  # of the region's size
_AFTER_MISS = 0.7  # of the size: a nearer miss gives the cuts that matter at the best point
# A solve ends on a box that was widened for the proof. Too small a box regrows in a cheap pass or
# two, while too large a one costs many pivots in every scenario.
_AFTER_RESTART = 16
_AT_EDGE = 0.9  # of the radius: a shorter step was not held back by the box
_SETBACKS = 2  # in a row: one alone may have taught the model all that it lacked
_BOX_FAILURES = 20  # steps short of good before the box gives way: an easy solve has fewer


class _Grades(NamedTuple):
    """Shares of the predicted decrease that came true."""

    excellent: float  # above this, a large growth,
    good: float  # and above this a small one
    poor: float  # below this, a small shrinking once there are enough setbacks,
    awful: float  # and below this a large one at once


# Shrinking early pays twice in a box, since a short move also needs few pivots.
_BOX = _Grades(excellent=0.95, good=0.7, poor=0.0, awful=-3.0)
_BALL = _Grades(excellent=0.9, good=0.3, poor=-1.0, awful=-10.0)


@dataclass
class TrustRegion(Stabilized):
    """The ball is a proximal term, whose minimiser is also that of the ball that it ends on."""

    radius: float = 0.0  # of the box; 0 takes it from the size of the first point
    setbacks: int = 0  # in a row
    _: KW_ONLY
    failures: int = 0  # of the box, in all
    stiffness: float = 0.0  # the proximal term's weight; 0 while the region is a box

    def nearby(self, search: Search) -> Reply | None:
        master, accuracy = search.master, self.accuracy(search)
        if self.stiffness:
            return master.minimize(search.best, accuracy, metric=self.stiffness / search.units**2)
        self.radius = self.radius or _FIRST_RADIUS * search.length
        return master.minimize(search.best, accuracy, radius=self.radius * search.units)

    def widen(self) -> None:
        if self.stiffness:
            self.stiffness /= _LARGE_CHANGE
        else:
            self.radius *= _LARGE_CHANGE

    def review(self, search: Search, point: Array, value: float) -> None:
        achieved = self.achieved(search, value)
        if self.stiffness:
            self.stiffness /= self._growth(achieved, _BALL)
            return
        move = (point - search.best) / search.units
        growth, distance = self._growth(achieved, _BOX), float(np.abs(move).max())
        if growth < 1:
            self.radius = max(growth * min(self.radius, distance), _LEAST_RADIUS * search.length)
        elif distance > _AT_EDGE * self.radius:
            self.radius *= growth
        self.failures += achieved <= _BOX.good
        if self.failures >= _BOX_FAILURES and self.predicted > 0 and distance > 0:
            self.stiffness = self.predicted / float(move @ move)

    def restart(self) -> None:
        """From so good a start, the box deserves another chance."""
        self.radius /= _AFTER_RESTART
        self.setbacks, self.failures, self.stiffness = 0, 0, 0.0

    def _growth(self, achieved: float, grades: _Grades) -> float:
        """The factor for the region's size."""
        if achieved == -math.inf:
            return _AFTER_MISS
        self.setbacks = 0 if achieved > 0 else self.setbacks + 1
        if achieved > grades.good:
            return _LARGE_CHANGE if achieved > grades.excellent else _SMALL_CHANGE
        if achieved < grades.awful or (achieved <= grades.poor and self.setbacks >= _SETBACKS):
            self.setbacks = 0
            return 1 / (_LARGE_CHANGE if achieved < grades.awful else _SMALL_CHANGE)
        return 1.0
