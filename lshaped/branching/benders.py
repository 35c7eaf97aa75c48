"""Bound a node by Benders cuts: always at a whole point, and at others while that pays."""

import math
from collections import deque

import numpy as np

from lshaped.branching.box import Box, fractional_columns
from lshaped.branching.continuous import ContinuousSolver
from lshaped.branching.covers import Rounder
from lshaped.branching.master import NodeMaster
from lshaped.branching.relaxation import Relaxation, Relaxed
from lshaped.branching.state import Best, Node
from lshaped.branching.visits import Visitor
from lshaped.model.data import Array

_WHOLE_SHARE = 0.1  # of the tolerance: what the cuts that a point violates may sum to
_PLAIN_PASSES = 20  # at one whole assignment, before the loop takes over its continuous part
_CLEARLY_INFEASIBLE = 1e-6  # the violation of a cut from which a plan needs no pass of its own
# Where a scenario has many optimal duals, a step toward the core picks the one with the best cut.
_NUDGE, _INWARD = 1e-3, 0.1  # from a whole point, and from a fractional one
_ROOT_WINDOW, _ROOT_GAIN = 5, 1e-4  # rounds, and the relative rise that they must bring
_PASS_SHARE = 0.5  # of the tree's work, beyond which fractional points get no pass
_THRESHOLDS = (0.5, 0.2, 0.01)  # the fractional parts from which the root's point is rounded up
_ROUNDS = 1  # of cuts at the fractional points of a node


class Benders(Relaxation):
    def __init__(
        self,
        master: NodeMaster,
        visitor: Visitor,
        continuous: ContinuousSolver,
        best: Best,
        has_own_root: bool,
    ) -> None:
        """Without `has_own_root`, the loop solves the root's relaxation first."""
        self._master, self._visitor, self._continuous = master, visitor, continuous
        self._best, self._has_own_root = best, has_own_root
        self._integer = master.pool.integer
        self._rounder = Rounder(master.first, master.pool, master.clock)
        self._core: Array | None = None  # a point that suits every scenario, with room to spare
        self._root_work = self._root_pass_work = 0

    def solve(self, node: Node) -> Relaxed:
        self._master.drop_idle_cuts()
        if node.depth == 0:
            self._solve_root(node)
            self._root_work, self._root_pass_work = self._master.clock.work, self._visitor.work
        relaxed = self._settled(node)
        for _ in range(_ROUNDS):
            point = relaxed.point
            if point is None or relaxed.thetas is None or self._is_whole(point):
                return relaxed
            if self._can_afford_a_pass:
                self._visitor.cut_at(self._toward_core(point, _INWARD))
            self._rounder.cut_off(point)
            if not self._master.load_violated(relaxed, self._least):
                break
            relaxed = self._settled(node)
        return relaxed

    def estimate(self, box: Box) -> float | None:
        return self._master.estimate(box, self._best.cutoff)

    def _solve_root(self, node: Node) -> None:
        self._core = self._find_core(node)
        if self._core is not None and (point := self._cut_in_and_out(node, self._core)) is not None:
            for threshold in _THRESHOLDS:
                self._try_rounding(point, node.box, threshold)

    def _find_core(self, node: Node) -> Array | None:
        """The most of everything, if that suits the scenarios, or else the relaxed optimum."""
        most, visitor = node.box.upper, self._visitor
        if self._has_own_root and np.isfinite(most).all() and visitor.try_plan(most):
            return most
        optimum = self._continuous.solve(node).point
        if optimum is None:
            return None
        most = np.where(np.isfinite(most), most, optimum)
        if visitor.try_plan(node.box.rounded(most, self._integer)):
            return most
        visitor.cut_at(optimum)
        return optimum

    def _cut_in_and_out(self, node: Node, inner: Array) -> Array | None:
        """Cut half way from a feasible point to the master's, after Fischetti, Ljubić and Sinnl.

        Returns the master's last point.
        """
        bounds = deque([-math.inf], _ROOT_WINDOW + 1)
        while (relaxed := self._relax(node)) is not None and (outer := relaxed.point) is not None:
            bounds.append(node.bound)
            if node.bound - bounds[0] <= _ROOT_GAIN * abs(node.bound) + self._best.abs_tol:
                return outer
            between = (inner + outer) / 2
            if self._visitor.cut_at(between):
                inner = between
            self._rounder.cut_off(outer)
            if not self._master.load_violated(relaxed, self._least):
                self._visitor.cut_at(self._toward_core(outer, _NUDGE))
                if not self._master.load_violated(relaxed, self._least):
                    return outer
        return None

    def _try_rounding(self, point: Array, box: Box, threshold: float) -> None:
        whole = np.floor(point + 1 - threshold).clip(box.lower, box.upper)
        self._settled(Node(box.fixed_at(whole, self._integer)))

    def _settled(self, node: Node) -> Relaxed:
        """Cut until the node is closed, its point is fractional, or nothing more can be learnt."""
        last, repeats = None, 0
        while (relaxed := self._relax(node)) is not None:
            if relaxed.point is None or not self._is_whole(relaxed.point):
                return relaxed
            plan = node.box.rounded(relaxed.point, self._integer)
            is_repeat = last is not None and np.array_equal(plan[self._integer], last)
            last, repeats = plan[self._integer], repeats + 1 if is_repeat else 0
            self._visit_plan(plan)
            if node.bound >= self._best.cutoff:
                return Relaxed(node.bound)
            if repeats > _PLAIN_PASSES or not self._master.load_violated(relaxed, self._least):
                return self._finished_by_loop(node, plan) or relaxed
        return self._solved_by_loop(node, self._core)

    def _visit_plan(self, plan: Array) -> None:
        """The cuts from just inside are the stronger, and often show that the plan is no good."""
        if self._core is not None:
            self._visitor.cut_at(self._toward_core(plan, _NUDGE))
            *thetas, violation = self._master.pool.thetas(plan)
            least_cost = self._master.first_cost(plan) + sum(thetas)
            if violation > _CLEARLY_INFEASIBLE or least_cost > self._best.cost:
                return
        self._visitor.try_plan(plan)

    def _finished_by_loop(self, node: Node, plan: Array) -> Relaxed | None:
        """Solve what is left with the whole variables fixed, which is all of a leaf."""
        if node.box.is_leaf(self._integer):
            return self._solved_by_loop(node, plan)
        self._solved_by_loop(Node(node.box.fixed_at(plan, self._integer)), plan)
        return self._relax(node)

    def _solved_by_loop(self, node: Node, near: Array | None) -> Relaxed:
        if node.bound >= self._best.cutoff:
            return Relaxed(node.bound)
        relaxed = self._continuous.solve(node, near)
        point = relaxed.point
        if point is not None and node.bound < self._best.cutoff and self._is_whole(point):
            self._visitor.try_plan(node.box.rounded(point, self._integer))
        return relaxed

    def _relax(self, node: Node) -> Relaxed | None:
        relaxed = self._master.solve(node.box, self._best.cutoff, self._least)
        if relaxed is None:
            return None
        node.raise_bound(relaxed.bound)
        return relaxed if node.bound < self._best.cutoff else Relaxed(node.bound)

    def _toward_core(self, point: Array, share: float) -> Array:
        """A share of the way, or of a unit where the core is farther than that."""
        if self._core is None:
            return point
        way = self._core - point
        return point + share * way / max(1.0, np.abs(way).max())

    def _is_whole(self, point: Array) -> bool:
        return not len(fractional_columns(point, self._integer))

    @property
    def _can_afford_a_pass(self) -> bool:
        in_all = self._master.clock.work - self._root_work
        return self._visitor.work - self._root_pass_work <= _PASS_SHARE * in_all

    @property
    def _least(self) -> float:
        return _WHOLE_SHARE * self._best.tolerance / self._master.pool.groups
