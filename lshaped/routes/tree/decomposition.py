"""The engine's parts, as a tree needs them."""

import math
from functools import cached_property

import numpy as np

from lshaped.cutting.decomposition import Decomposition
from lshaped.cutting.master.lazy import LazyMaster
from lshaped.model.data import Array, Mask
from lshaped.recourse.plans import first_stage_cost
from lshaped.routes.tree.box import Box
from lshaped.routes.tree.pool import IntegerPool

# A tree solves several masters for each pass, so it affords fewer groups than the loop does.
_FEWEST_GROUPS, _GROUP_WORK = 16, 1e6


class IntegerMaster(LazyMaster):
    pool: IntegerPool

    def plan_cost(self, point: Array) -> float:
        """A point that was rounded may have left the first stage's rows."""
        integer = self.pool.integer
        if not np.array_equal(point[integer], np.round(point[integer])):
            return math.inf
        return self.constant + first_stage_cost(self.first, integer, point, self.clock)


class IntegerDecomposition(Decomposition):
    @cached_property
    def integer(self) -> Mask:
        return np.pad(self.instance.model.first.integer, (0, self.options.risk.n_thresholds))

    @cached_property
    def box(self) -> Box:
        return Box.of(self.first, self.integer)

    @cached_property
    def master(self) -> IntegerMaster:
        pool = IntegerPool(self.box, self.integer, self.n_thetas, self.clock)
        return IntegerMaster(self.first, self.instance.model.constant, pool, self.clock)

    def _usual_groups(self) -> int:
        affordable = int(self.instance.n_scenarios * self.choice.work / _GROUP_WORK)
        return min(max(_FEWEST_GROUPS, affordable), super()._usual_groups())
