"""The level method of Lemaréchal, Nemirovskii and Nesterov."""

import math
from dataclasses import dataclass

import numpy as np

from lshaped.cutting.search import Search
from lshaped.cutting.steps.plain import Plain
from lshaped.model.data import Array

_TRIES = 12  # weights, in the search for a level
_LEAST_RATIO, _MOST_RATIO = 0.5, 2.0  # of the decrease wanted: a level need not be met exactly
_CORRECTION = 8  # of the weight, until the level is bracketed
_ACCURACY = 1e-3  # of a master, as a share of the decrease wanted
_FIRST_MOVE = 0.1  # of the size of x, which sets the first level while there is no lower bound
_GOOD, _POOR = 0.3, -1.0  # shares of the promised decrease that came true
_GROWTH, _DECAY, _AFTER_MISS = 2.0, 0.5, 0.7  # of the reach: good, poor and infeasible steps
_LEAST_REACH = 3  # times the tolerance, so that a step is still worth its pass
_UNBOUNDED_TRIES = 3  # masters with no minimum, after which the loop's own rare tries are enough


@dataclass
class Level(Plain):
    """Go to the nearest point at which the model promises a set decrease.

    That is `depth` of the gap. But an early lower bound is far too low, or missing, and a level
    near it sends x where the cuts know nothing. So the decrease is at most `reach`, which follows
    what the recent steps have achieved.

    A proximal step is the projection onto the level set that it ends on. So a search over its
    weight finds the projection, with no quadratic constraint even for a quadratic first stage.
    """

    depth: float = 0.4
    weight: float = 0.0
    reach: float = 0.0  # 0 takes it from the slope at the first point
    promised: float = 0.0  # the decrease at the last proposal, or 0 if that was no level step
    unbounded: int = 0  # masters that had no minimum

    def propose(self, search: Search) -> Array | None:
        if search.lower > -math.inf or self.unbounded < _UNBOUNDED_TRIES:
            self.unbounded += search.prove_bound() is None
        point = None if search.converged else self._at_level(search)
        if point is None:
            self.promised = 0.0
            return super().propose(search)
        self.predicted, self.promised = 0.0, search.upper - search.master.value(point)
        return point

    def review(self, search: Search, point: Array, value: float) -> None:
        super().review(search, point, value)
        if self.promised <= 0:
            return
        achieved = (search.upper - value) / self.promised
        if achieved > _GOOD:
            self.reach = max(self.reach, _GROWTH * self.promised)
        elif achieved < _POOR:
            tried = min(self.reach, self.promised / _LEAST_RATIO)
            self.reach = tried * (_DECAY if value < math.inf else _AFTER_MISS)

    def restart(self) -> None:
        """A subsample's last steps were short because it was nearly solved."""
        super().restart()
        self.reach, self.unbounded = 0.0, 0

    def _at_level(self, search: Search) -> Array | None:
        if not self.reach:
            pull = search.slope + np.abs(search.master.first.cost).sum()
            self.reach = float(_FIRST_MOVE * search.length * pull / len(search.best))
        self.reach = max(self.reach, _LEAST_REACH * search.tolerance)
        point = self._project(search, self._decrease(search))
        if point is not None:
            return point
        self.weight = 0.0
        lowest = search.prove_bound()
        if lowest is None or search.converged or search.gap == math.inf:
            return None
        # The model is convex, so this point is in the level set too, if not the nearest.
        return search.best + self._decrease(search) / search.gap * (lowest - search.best)

    def _decrease(self, search: Search) -> float:
        return min(self.depth * search.gap, self.reach)

    def _project(self, search: Search, wanted: float) -> Array | None:
        """None where no weight was found for the level."""
        self.weight = self.weight or wanted / (_FIRST_MOVE * search.length) ** 2
        too_light, too_heavy = 0.0, math.inf
        for _ in range(_TRIES):
            metric = self.weight / search.units**2
            reply = search.master.minimize(search.best, _ACCURACY * wanted, metric=metric)
            if reply is None:
                break
            ratio = (search.upper - search.master.value(reply.point)) / wanted
            if _LEAST_RATIO <= ratio <= _MOST_RATIO:
                return reply.point
            if ratio > 1:
                too_light = self.weight
            else:
                too_heavy = self.weight
            if too_light > 0 and too_heavy < math.inf:
                self.weight = math.sqrt(too_light * too_heavy)
            else:
                self.weight *= _CORRECTION if ratio > 1 else 1 / _CORRECTION
        return None
