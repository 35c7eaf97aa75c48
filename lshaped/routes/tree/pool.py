"""Every cut that the tree has found. The master holds only those that it needs just now."""

from dataclasses import fields

import numpy as np

from lshaped.cutting.pool import FEASIBILITY, Cuts
from lshaped.cutting.snapshot import Snapshot
from lshaped.model.data import Array, Indices, Mask
from lshaped.routes.tree.box import Box
from lshaped.routes.tree.rounding import clipped, least_over
from lshaped.support.clock import Clock

_FEASIBILITY_CUTS = 20  # for the master at a time: the deepest few mostly settle the rest
_LEAST_VIOLATION = 2e-9  # twice what the simplex method leaves
_MOST_ENTRIES = 2_000_000  # beyond this many, the half that was not needed for longest goes
_FEWEST_KEPT = 10  # cuts for each variable of the master, whatever their size
_FIRST_CAPACITY = 256


class Pool:
    """Its cuts hold at every whole point of the box, though not between them."""

    def __init__(self, box: Box, integer: Mask, groups: int, clock: Clock) -> None:
        self.box, self.integer, self.groups, self._clock = box, integer, groups, clock
        self._serial = self._scans = 0
        self._floors = np.append(np.full(groups, -np.inf), 0.0)  # of each θ, and of no θ
        # By column, since most entries of a point are zero. `idle` holds the time of last use.
        self._store = _empty(_FIRST_CAPACITY, len(integer))
        self.cuts = _head(self._store, 0)  # a view, which later changes of the pool overwrite
        self._has_cut = np.zeros(groups + 1, bool)

    def __len__(self) -> int:
        return len(self.cuts)

    @property
    def has_recourse(self) -> bool:
        """Whether every group has a cut."""
        return bool(self._has_cut[:-1].all())

    def add(self, slopes: Array, intercepts: Array, group: Indices, scenario: Indices) -> None:
        is_optimality = group != FEASIBILITY
        lowest = intercepts[is_optimality] + least_over(self.box, slopes[is_optimality])
        np.maximum.at(self._floors, group[is_optimality], lowest)
        slopes, intercepts = clipped(
            slopes, intercepts, self._floors[group], self.box, self.integer
        )
        start, stop = len(self), len(self) + len(group)
        if stop > len(self._store):
            self._store = _empty(2 * stop, len(self.integer))
            _write(self._store, 0, self.cuts)
        keys = self._serial + np.arange(len(group))
        self._serial += len(group)
        used = np.full(len(group), self._scans)
        _write(self._store, start, Cuts(slopes, intercepts, group, scenario, used, keys))
        self.cuts = _head(self._store, stop)
        self._has_cut[group] = True

    def add_from(self, snapshot: Snapshot) -> None:
        """Optimality cuts of other groups do not hold, and those less a curvature say little."""
        fits = snapshot.groups == self.groups and not snapshot.curvature.size
        cuts = snapshot.cuts if fits else snapshot.cuts.feasibility_cuts()
        self.add(cuts.slopes, cuts.intercepts, cuts.group, cuts.scenario)

    def at(self, point: Array) -> Array:
        """The height of each cut."""
        cuts, used = self.cuts, np.flatnonzero(point)
        self._clock.count(len(cuts) * len(used))
        if 3 * len(used) > len(point):
            return cuts.at(point)
        return cuts.intercepts + cuts.slopes[:, used] @ point[used]

    def thetas(self, point: Array) -> Array:
        """The highest cut of each group, and last the highest feasibility cut."""
        highest = np.full(self.groups + 1, -np.inf)
        np.maximum.at(highest, self.cuts.group, self.at(point))
        return highest

    def violated(self, point: Array, thetas: Array, least: float) -> Cuts:
        """Each group's highest cut, if it exceeds θ by `least`, and some feasibility cuts."""
        self._scans += 1
        cuts = self.cuts
        allowed = np.append(thetas + max(least, _LEAST_VIOLATION), _LEAST_VIOLATION)
        heights = self.at(point)
        found = np.flatnonzero(heights > allowed[cuts.group])
        if len(found):
            is_hard = cuts.group[found] == FEASIBILITY
            hard, soft = found[is_hard], found[~is_hard]
            depths = heights[hard] / np.linalg.norm(cuts.slopes[hard], axis=1).clip(1e-300)
            hard = hard[np.argsort(-depths, kind="stable")[:_FEASIBILITY_CUTS]]
            soft = soft[np.argsort(-heights[soft], kind="stable")]
            found = np.append(hard, soft[np.unique(cuts.group[soft], return_index=True)[1]])
            cuts.idle[found] = self._scans
        return cuts.only(found)

    def forget_unused(self, needed: Cuts) -> None:
        """Call this only between nodes, or the same cuts could come and go for ever."""
        size = len(self.integer)
        most = max(_MOST_ENTRIES // size, _FEWEST_KEPT * (size + self.groups))
        if len(self) > most:
            cuts = self.cuts
            cuts.idle[np.isin(cuts.keys, needed.keys)] = self._scans + 1
            kept = cuts.only(np.sort(np.argsort(-cuts.idle, kind="stable")[: most // 2]))
            _write(self._store, 0, kept)
            self.cuts = _head(self._store, len(kept))


def _empty(capacity: int, size: int) -> Cuts:
    slopes = np.empty((capacity, size), order="F")
    return Cuts(slopes, np.empty(capacity), *np.empty((4, capacity), np.int64))


def _head(store: Cuts, count: int) -> Cuts:
    return Cuts(*(getattr(store, field.name)[:count] for field in fields(Cuts)))


def _write(store: Cuts, start: int, cuts: Cuts) -> None:
    for field in fields(Cuts):
        getattr(store, field.name)[start : start + len(cuts)] = getattr(cuts, field.name)
