"""Bound a node by Benders cuts: always at an integer point, and at others while that pays."""

import math

import numpy as np

from lshaped.model.data import Array
from lshaped.model.tolerances import FEASIBILITY
from lshaped.routes.tree.box import Box, fractional_columns
from lshaped.routes.tree.continuous import solve_continuous
from lshaped.routes.tree.decomposition import IntegerDecomposition
from lshaped.routes.tree.mir_cuts import MirSeparator
from lshaped.routes.tree.nodes import Node
from lshaped.routes.tree.relaxation import Passes, Relaxation, Relaxed

_VIOLATION_SHARE = 0.1  # of the tolerance: what the cuts that a point violates may sum to
_PLAIN_PASSES = 20  # at one integer assignment, before the loop takes over its continuous part
_PASS_SHARE = 0.5  # of the tree's work, beyond which fractional points get no pass
# Where a scenario has many optimal duals, a step toward the core picks the one with the best cut.
_INTEGER_STEP, _FRACTIONAL_STEP = 1e-3, 1e-2


class Benders(Relaxation):
    def __init__(self, parts: IntegerDecomposition) -> None:
        self.parts, self.master, self.bounds = parts, parts.master, parts.bounds
        self.integer = parts.integer
        self.mir = MirSeparator(parts.first, parts.master.pool, parts.clock)
        self.core: Array | None = None  # a point that suits every scenario, with room to spare
        self._work_before = self._pass_work_before = 0

    def solve(self, node: Node) -> Passes[Relaxed]:
        """One round of cuts at a fractional point is enough: the children get their own."""
        master = self.master
        if node.depth == 0:
            self._work_before, self._pass_work_before = master.clock.work, self.parts.oracle.work
        master.unload_idle()
        if len(master.pool) > 2 * master.pool.spare:
            master.drop_idle_cuts(self.parts.search.best)
        relaxed = yield from self.settle(node)
        point = relaxed.point
        if point is None or relaxed.is_exact or self.is_integer(point):
            return relaxed
        if self._can_afford_a_pass:
            yield from self.cut_at(self.toward_core(point, _FRACTIONAL_STEP))
        self.mir.cut_off(point)
        return (yield from self.settle(node)) if self.is_cut_off(point) else relaxed

    def estimate(self, box: Box) -> float | None:
        return self.master.estimate((box.lower, box.upper), self.bounds.cutoff)

    def settle(self, node: Node) -> Passes[Relaxed]:
        """Cut until the node is closed, its point is fractional, or nothing more can be learnt."""
        last, repeats = None, 0
        while (relaxed := self.relax(node)) is not None:
            if relaxed.point is None or not self.is_integer(relaxed.point):
                return relaxed
            plan = node.box.rounded(relaxed.point, self.integer)
            is_repeat = last is not None and np.array_equal(plan[self.integer], last)
            last, repeats = plan[self.integer], repeats + 1 if is_repeat else 0
            yield from self._visit_plan(plan)
            if node.bound >= self.bounds.cutoff:
                return Relaxed(node.bound)
            if repeats > _PLAIN_PASSES or not self.is_cut_off(relaxed.point):
                return (yield from self._finished_by_loop(node, plan)) or relaxed
        return (yield from self._solved_by_loop(node, self.core))

    def relax(self, node: Node) -> Relaxed | None:
        """Solve the master with the cuts at hand. None if it has no minimum, or none was found."""
        box, cutoff = (node.box.lower, node.box.upper), self.bounds.cutoff
        if (reply := self.master.solve_within(box, cutoff, self._least_violation)) is None:
            return None
        node.raise_bound(reply.bound)
        if node.bound >= cutoff:
            return Relaxed(node.bound)
        return Relaxed(reply.bound, reply.point, reply.reduced, is_exact=False)

    def cut_at(self, point: Array, in_full: bool = False) -> Passes[float]:
        """Apply the cut rule anywhere in the box. A plan becomes the incumbent if it is the best.

        Returns the point's cost by its cuts, or +inf if it is infeasible, or that is unknown.
        """
        separator = self.parts.separator
        found = separator.separate(point, in_full=in_full)
        separator.learn(found)
        yield separator.progress(found)
        if found.call is None or found.call.found.value == math.inf:
            return math.inf
        return self.master.first_stage_cost(point) + float(found.call.found.heights.sum())

    def try_plan(self, plan: Array) -> Passes[float]:
        """As `cut_at`, with every scenario solved, whatever the rule does."""
        return self.cut_at(plan, in_full=True)

    def is_cut_off(self, point: Array) -> bool:
        """Whether the pool now has cuts against the master's point. The master takes them."""
        return self.master.load_violated(point, self._least_violation) > 0

    def toward_core(self, point: Array, share: float = _INTEGER_STEP) -> Array:
        """A share of the way, or of a unit where the core is farther than that."""
        if self.core is None:
            return point
        way = self.core - point
        return point + share * way / max(1.0, np.abs(way).max())

    def _visit_plan(self, plan: Array) -> Passes[None]:
        """The cuts from just inside are the stronger, and often show that the plan is no good."""
        if self.core is not None:
            yield from self.cut_at(self.toward_core(plan))
            heights = self.master.pool.heights(plan)
            least_cost = self.master.first_stage_cost(plan) + heights[:-1].sum()
            if heights[-1] > FEASIBILITY or least_cost > self.bounds.upper:
                return
        yield from self.try_plan(plan)

    def _finished_by_loop(self, node: Node, plan: Array) -> Passes[Relaxed | None]:
        """Solve what is left with the integer variables fixed, which is all of a leaf."""
        if node.box.is_leaf(self.integer):
            return (yield from self._solved_by_loop(node, plan))
        yield from self._solved_by_loop(Node(node.box.fixed_at(plan, self.integer)), plan)
        return self.relax(node)

    def _solved_by_loop(self, node: Node, near: Array | None) -> Passes[Relaxed]:
        if node.bound >= self.bounds.cutoff:
            return Relaxed(node.bound)
        relaxed = yield from solve_continuous(self.parts, node, near)
        point = relaxed.point
        if point is not None and node.bound < self.bounds.cutoff and self.is_integer(point):
            yield from self.try_plan(node.box.rounded(point, self.integer))
        return relaxed

    def is_integer(self, point: Array) -> bool:
        return not len(fractional_columns(point, self.integer))

    @property
    def _can_afford_a_pass(self) -> bool:
        in_all = self.master.clock.work - self._work_before
        return self.parts.oracle.work - self._pass_work_before <= _PASS_SHARE * in_all

    @property
    def _least_violation(self) -> float:
        return _VIOLATION_SHARE * self.bounds.tolerance / self.master.groups
