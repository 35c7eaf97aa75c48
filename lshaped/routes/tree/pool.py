"""The tree's pool, whose cuts hold at every integer point of the box, though not between them."""

import numpy as np

from lshaped.cutting.pool import FEASIBILITY, CutPool
from lshaped.model.data import Array, Indices, Mask
from lshaped.routes.tree.box import Box
from lshaped.routes.tree.rounding import clipped, least_over
from lshaped.support.clock import Clock

_SPARE_ENTRIES = 1_000_000  # nodes far apart need different cuts, so many are kept
_SHALLOWEST = 1e-6  # slope of a feasibility cut that is scaled up to 1


class IntegerPool(CutPool):
    order = "F"  # most entries of a point are zero
    real_miss = 0.0  # the tree also cuts at points that the pool already removes

    def __init__(self, box: Box, integer: Mask, groups: int, clock: Clock) -> None:
        super().__init__(len(integer), groups)
        self.box, self.integer, self._clock = box, integer, clock
        self.spare = max(self.spare, _SPARE_ENTRIES // self.size)
        self._floors = np.append(np.full(groups, -np.inf), 0.0)  # of each θ, and of no θ

    def add(self, slopes: Array, intercepts: Array, group: Indices, scenario: Indices) -> None:
        if not len(group):
            return
        is_soft = group != FEASIBILITY
        # A shallow slope would let the master's own tolerance pass for feasibility.
        scale = np.where(is_soft, 1.0, np.abs(slopes).max(axis=1).clip(_SHALLOWEST, 1.0))
        slopes, intercepts = slopes / scale[:, None], intercepts / scale
        lowest = intercepts[is_soft] + least_over(self.box, slopes[is_soft])
        np.maximum.at(self._floors, group[is_soft], lowest)
        flatter = clipped(slopes, intercepts, self._floors[group], self.box, self.integer)
        super().add(*flatter, group, scenario)

    def at(self, point: Array) -> Array:
        cuts, used = self.cuts, np.flatnonzero(point)
        self._clock.count(len(cuts) * len(used))
        if 3 * len(used) > len(point):
            return cuts.at(point)
        return cuts.intercepts + cuts.slopes[:, used] @ point[used]
