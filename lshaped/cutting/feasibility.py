"""Reach the domain of Q: where to look while no point is feasible, or after one was not.

A polyhedral domain is found by its cuts alone. Cuts reach a curved one only in the limit, always
from outside, so there the next point is pushed inward. A point at which a scenario is too steep
for any library is left in the same way.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from lshaped.cutting.foothold import Foothold
from lshaped.cutting.search import Search
from lshaped.model.data import Array
from lshaped.recourse.passes import Pass

_PLAIN_TRIES = 3  # misses or failures in a row, before the remedy changes
_FAILED_PASSES = 30  # halvings of the way back to a good point, which leave 1e-9 of it
_MARGINS = (1.0, 0.1)  # how far inside the cuts to aim, as shares of the last miss
_OVERSHOOT = 1.5  # how far past the cuts to retreat, for each miss in a row
_INWARD_RADIUS = 0.1  # of the size of x
_INWARD_GAP = 1e-8
_SHORTEST_SLOPE = 1e-12


@dataclass
class Domain:
    is_curved: bool
    plan_for: Callable[[list[int]], Array | None]  # the best x for a few scenarios alone
    foothold: Foothold | None = None  # the paper's method has none
    anchor: Array | None = None  # where to look for a first feasible point
    first_point: Array | None = None  # a point of the first stage to try before any other
    _core: Array | None = None  # the mean of the feasible points, which lies well inside
    _feasible: int = 0
    _misses: int = 0  # infeasible points in a row
    _missed: Array | None = None
    _distance: float = 0.0  # from the last miss to its deepest cut

    _has_failed: bool = False  # a scenario was beyond the libraries in the last pass
    _unsolved: list[int] = field(default_factory=list)  # from the failed passes in a row

    @property
    def is_lost(self) -> bool:
        return len(self._unsolved) > (_FAILED_PASSES if self._feasible else _PLAIN_TRIES)

    def observe(self, point: Array, found: Pass) -> None:
        self._has_failed = found.unsolved is not None and found.infeasible is None
        if found.unsolved is not None and self._has_failed:
            self._unsolved, self._missed = [*self._unsolved, found.unsolved], point
        elif found.value < np.inf:
            self._unsolved = []
        if found.infeasible is None:
            self._misses = 0
        else:
            self._misses, self._missed = self._misses + 1, point
            lengths = np.linalg.norm(found.infeasible.slopes, axis=1)
            self._distance = float(
                (found.infeasible.violations / lengths.clip(_SHORTEST_SLOPE)).max()
            )
        if found.value < np.inf:
            self._feasible += 1
            core = point if self._core is None else self._core
            self._core = core + (point - core) / self._feasible
        elif self.anchor is not None or found.infeasible is None or self._is_circling:
            self.anchor = point

    def first_guess(self, search: Search) -> Array | None:
        """With no anchor, this is the paper's step 1: the master's minimiser, with θ ignored."""
        master, reply = search.master, None
        if (point := self.first_point) is not None:
            self.first_point = None
            return point
        if self._has_failed and (x := self.plan_for(self._unsolved)) is not None:
            self.anchor = np.pad(x, (0, len(search.best) - len(x)))
            reply = master.project(self.anchor)
            return None if reply is None else reply.point
        if self.foothold is not None and self._misses and self._missed is not None:
            self.anchor = self.foothold.aim(master, self._missed, self._misses)
            reply = master.project(self.anchor)
            return None if reply is None else reply.point
        if self.anchor is None and (point := search.prove_bound()) is not None:
            return point
        center = search.best if self.anchor is None else self.anchor
        if self._is_circling:
            for margin in self._distance * np.array(_MARGINS):
                reply = reply or master.project(center, margin)
        elif master.has_recourse:  # the cuts came from the edge of the domain, and they lead inward
            radius = np.full(len(center), _INWARD_RADIUS * (1 + np.abs(center).max()))
            reply = master.minimize(center, _INWARD_GAP, radius)
        reply = reply or master.project(center)
        return None if reply is None else reply.point

    def retreat(self, search: Search) -> Array | None:
        """After a failure, go half way back. After a miss, go toward the core, past the cuts."""
        if self._has_failed and self._missed is not None:
            return (search.best + self._missed) / 2
        if not (self.is_curved and self._misses) or self._missed is None or self._core is None:
            return None
        cuts = search.master.cuts.feasibility_cuts()
        outside, inside = cuts.at(self._missed), cuts.at(self._core)
        crossed = outside > np.maximum(inside, 0.0)
        to_last_cut = (outside[crossed] / (outside - inside)[crossed]).max(initial=0.0)
        share = _OVERSHOOT * self._misses * to_last_cut
        return self._missed + share * (self._core - self._missed) if 0 < share < 1 else None

    @property
    def _is_circling(self) -> bool:
        return self.is_curved and self._misses >= _PLAIN_TRIES
