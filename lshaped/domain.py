"""Reach the domain of Q: where to look while no point is feasible, or after one was not.

A polyhedral domain is found by its cuts alone. Cuts reach a curved one only in the limit, always
from outside, so there the next point is pushed inward.
"""

from dataclasses import dataclass

import numpy as np

from lshaped.master.cuts import FEASIBILITY
from lshaped.model.data import Array
from lshaped.recourse.passes import Pass
from lshaped.search import Search

_PLAIN_TRIES = 3


@dataclass
class Domain:
    is_curved: bool
    anchor: Array | None = None  # where to look for a first feasible point
    _core: Array | None = None  # the mean of the feasible points, which lies well inside
    _feasible: int = 0
    _misses: int = 0  # infeasible points in a row
    _missed: Array | None = None
    _distance: float = 0.0  # from the last miss to its deepest cut

    def observe(self, point: Array, found: Pass) -> None:
        if found.infeasible is None:
            self._misses = 0
        else:
            self._misses, self._missed = self._misses + 1, point
            lengths = np.linalg.norm(found.infeasible.slopes, axis=1)
            self._distance = float((found.infeasible.violations / lengths.clip(1e-12)).max())
        if found.value < np.inf:
            self._feasible += 1
            core = point if self._core is None else self._core
            self._core = core + (point - core) / self._feasible
        elif self.anchor is not None or found.infeasible is None or self._is_circling:
            self.anchor = point

    def first_guess(self, search: Search) -> Array | None:
        """With no anchor, this is the paper's step 1: the master's minimiser, with θ ignored."""
        master, reply = search.master, None
        if self.anchor is None and (point := search.prove_bound()) is not None:
            return point
        center = search.best if self.anchor is None else self.anchor
        if self._is_circling:
            for margin in self._distance * np.array([1.0, 0.1]):
                reply = reply or master.project(center, margin)
        elif master.has_recourse:  # the cuts came from the edge of the domain, and they lead inward
            reply = master.minimize(
                center, 1e-8, np.full(len(center), 0.1 * (1 + np.abs(center).max()))
            )
        reply = reply or master.project(center)
        return None if reply is None else reply.point

    def retreat(self, search: Search) -> Array | None:
        """After a miss, go back toward the core, some way past the cuts. None if there is no call."""
        if not (self.is_curved and self._misses) or self._missed is None or self._core is None:
            return None
        cuts = search.master.cuts
        cuts = cuts.only(cuts.group == FEASIBILITY)
        outside, inside = (
            cuts.intercepts + cuts.slopes @ end for end in (self._missed, self._core)
        )
        crossed = outside > np.maximum(inside, 0.0)
        share = (
            1.5 * self._misses * (outside[crossed] / (outside - inside)[crossed]).max(initial=0.0)
        )
        return self._missed + share * (self._core - self._missed) if 0 < share < 1 else None

    @property
    def _is_circling(self) -> bool:
        return self.is_curved and self._misses >= _PLAIN_TRIES
