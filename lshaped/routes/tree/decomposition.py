"""The engine's parts, as a tree needs them."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from lshaped.cutting.decomposition import Decomposition
from lshaped.cutting.master.lazy import LazyMaster
from lshaped.cutting.pool import Cuts
from lshaped.cutting.rules.base import CutRule
from lshaped.cutting.rules.lagrangian import Lifted
from lshaped.model.data import Array, Mask
from lshaped.recourse.integer.lifting import switched_rows
from lshaped.recourse.passes import PassRules
from lshaped.recourse.plans import first_stage_cost
from lshaped.routes.tree.box import Box
from lshaped.routes.tree.pool import IntegerPool
from lshaped.support.work import MILLISECOND

# A tree solves several masters for each pass, so it affords fewer groups than the loop does.
_FEWEST_GROUPS = 16
_BINDING_AGE = 3  # solves without a multiplier


class IntegerMaster(LazyMaster):
    pool: IntegerPool
    prices_plans = True  # whether a pass gives a plan's cost, which it does not where y is integer

    def plan_cost(self, point: Array) -> float:
        return self.first_cost_of_plan(point) if self.prices_plans else math.inf

    def first_cost_of_plan(self, point: Array) -> float:
        """A point that was rounded may have left the first stage's rows."""
        integer = self.pool.integer
        if not np.array_equal(point[integer], np.round(point[integer])):
            return math.inf
        return self.constant + first_stage_cost(self.first, integer, point, self.clock)

    def restart(self, box: Box, cuts: Cuts) -> None:
        """Forget all cuts but these, which like those to come need hold only within the box."""
        keys = self.pool.next_key
        self.pool = IntegerPool(box, self.pool.integer, self.groups, self.clock)
        self.pool.next_key = keys  # by which the solver knows its rows
        self.pool.extend(cuts)
        self.rows = self.cuts

    def binding_cuts(self) -> Cuts:
        """Those that the last few solves needed, and each group's highest."""
        inactive = self.cuts.inactive
        freshest = -self.cuts.highest(-inactive.astype(float), self.groups)
        return self.cuts.only(inactive <= np.maximum(freshest[self.cuts.group], _BINDING_AGE))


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
        master = IntegerMaster(self.first, self.instance.model.constant, pool, self.clock)
        master.prices_plans = not self.instance.model.second.integer.any()
        return master

    def point_near(self, x: Array) -> Array:
        """A point of the box that is integer where it must be."""
        return self.box.rounded(np.pad(x, (0, len(self.integer) - len(x))), self.integer)

    def _new_cut_rule(self) -> CutRule:
        """With integer recourse, the usual rule gives way to one that lifts its cuts."""
        rule, model = super()._new_cut_rule(), self.instance.model
        is_usual = type(rule) is CutRule and not self.method.has_own_cuts
        is_compiled = self.choice.kernel is not None
        lifts = (
            is_usual and is_compiled and model.second.integer.any() and len(switched_rows(model))
        )
        return Lifted() if lifts else rule

    def _new_rules(self) -> PassRules:
        rules = super()._new_rules()
        return replace(rules, keeps_solutions=True) if isinstance(self.cut_rule, Lifted) else rules

    def _usual_groups(self) -> int:
        affordable = int(self.instance.n_scenarios * self.choice.work / MILLISECOND)
        return min(max(_FEWEST_GROUPS, affordable), super()._usual_groups())
