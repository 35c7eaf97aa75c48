"""Bound a node by Benders cuts: always at a whole point, and at others while that pays."""

import numpy as np

from lshaped.model.data import Array
from lshaped.routes.tree.box import Box, fractional_columns
from lshaped.routes.tree.continuous import ContinuousSolver
from lshaped.routes.tree.covers import Rounder
from lshaped.routes.tree.master import NodeMaster
from lshaped.routes.tree.relaxation import Relaxation, Relaxed
from lshaped.routes.tree.state import Best, Node
from lshaped.routes.tree.visits import Visitor

_VIOLATION_SHARE = 0.1  # of the tolerance: what the cuts that a point violates may sum to
_PLAIN_PASSES = 20  # at one whole assignment, before the loop takes over its continuous part
_CLEARLY_INFEASIBLE = 1e-6  # the violation of a cut from which a plan needs no pass of its own
_PASS_SHARE = 0.5  # of the tree's work, beyond which fractional points get no pass
# Where a scenario has many optimal duals, a step toward the core picks the one with the best cut.
_WHOLE_STEP, _FRACTIONAL_STEP = 1e-3, 1e-2


class Benders(Relaxation):
    def __init__(
        self, master: NodeMaster, visitor: Visitor, continuous: ContinuousSolver, best: Best
    ) -> None:
        self.master, self.visitor, self.continuous, self.best = master, visitor, continuous, best
        self.integer = master.pool.integer
        self.rounder = Rounder(master.first, master.pool, master.clock)
        self.core: Array | None = None  # a point that suits every scenario, with room to spare
        self._work_before = self._pass_work_before = 0

    def solve(self, node: Node) -> Relaxed:
        """One round of cuts at a fractional point is enough: the children get their own."""
        if node.depth == 0:
            self._work_before, self._pass_work_before = self.master.clock.work, self.visitor.work
        self.master.drop_idle_cuts()
        relaxed = self.settle(node)
        point = relaxed.point
        if point is None or relaxed.thetas is None or self._is_whole(point):
            return relaxed
        if self._can_afford_a_pass:
            self.visitor.cut_at(self.toward_core(point, _FRACTIONAL_STEP))
        self.rounder.cut_off(point)
        return self.settle(node) if self.is_cut_off(relaxed) else relaxed

    def estimate(self, box: Box) -> float | None:
        return self.master.estimate(box, self.best.cutoff)

    def settle(self, node: Node) -> Relaxed:
        """Cut until the node is closed, its point is fractional, or nothing more can be learnt."""
        last, repeats = None, 0
        while (relaxed := self.relax(node)) is not None:
            if relaxed.point is None or not self._is_whole(relaxed.point):
                return relaxed
            plan = node.box.rounded(relaxed.point, self.integer)
            is_repeat = last is not None and np.array_equal(plan[self.integer], last)
            last, repeats = plan[self.integer], repeats + 1 if is_repeat else 0
            self._visit_plan(plan)
            if node.bound >= self.best.cutoff:
                return Relaxed(node.bound)
            if repeats > _PLAIN_PASSES or not self.is_cut_off(relaxed):
                return self._finished_by_loop(node, plan) or relaxed
        return self._solved_by_loop(node, self.core)

    def relax(self, node: Node) -> Relaxed | None:
        """Solve the master with the cuts at hand. None if it has no minimum, or none was found."""
        relaxed = self.master.solve(node.box, self.best.cutoff, self._least_violation)
        if relaxed is None:
            return None
        node.raise_bound(relaxed.bound)
        return relaxed if node.bound < self.best.cutoff else Relaxed(node.bound)

    def is_cut_off(self, relaxed: Relaxed) -> bool:
        """Whether the pool now has cuts against this answer. The master takes them."""
        return self.master.load_violated(relaxed, self._least_violation) > 0

    def toward_core(self, point: Array, share: float = _WHOLE_STEP) -> Array:
        """A share of the way, or of a unit where the core is farther than that."""
        if self.core is None:
            return point
        way = self.core - point
        return point + share * way / max(1.0, np.abs(way).max())

    def _visit_plan(self, plan: Array) -> None:
        """The cuts from just inside are the stronger, and often show that the plan is no good."""
        if self.core is not None:
            self.visitor.cut_at(self.toward_core(plan))
            heights = self.master.pool.thetas(plan)
            least_cost = self.master.first_cost(plan) + heights[:-1].sum()
            if heights[-1] > _CLEARLY_INFEASIBLE or least_cost > self.best.cost:
                return
        self.visitor.try_plan(plan)

    def _finished_by_loop(self, node: Node, plan: Array) -> Relaxed | None:
        """Solve what is left with the whole variables fixed, which is all of a leaf."""
        if node.box.is_leaf(self.integer):
            return self._solved_by_loop(node, plan)
        self._solved_by_loop(Node(node.box.fixed_at(plan, self.integer)), plan)
        return self.relax(node)

    def _solved_by_loop(self, node: Node, near: Array | None) -> Relaxed:
        if node.bound >= self.best.cutoff:
            return Relaxed(node.bound)
        relaxed = self.continuous.solve(node, near)
        point = relaxed.point
        if point is not None and node.bound < self.best.cutoff and self._is_whole(point):
            self.visitor.try_plan(node.box.rounded(point, self.integer))
        return relaxed

    def _is_whole(self, point: Array) -> bool:
        return not len(fractional_columns(point, self.integer))

    @property
    def _can_afford_a_pass(self) -> bool:
        in_all = self.master.clock.work - self._work_before
        return self.visitor.work - self._pass_work_before <= _PASS_SHARE * in_all

    @property
    def _least_violation(self) -> float:
        return _VIOLATION_SHARE * self.best.tolerance / self.master.pool.groups
