"""Bound a node by the Lagrangian dual of Carøe and Schultz (1999).

That dual gives each scenario a copy of x, and prices their disagreement. Its optimum is the least
first-stage cost plus the scenarios' convex envelopes over the node's box. So the usual master
finds it, from cuts of those envelopes. They hold only within the box, and travel with the nodes.
"""

import math
from dataclasses import replace

import numpy as np

from lshaped.backends.propagation import Propagator
from lshaped.cutting.bounds import Progress
from lshaped.cutting.pool import Cuts
from lshaped.model.data import Array
from lshaped.recourse.integer.envelopes import FEW_COPIES, Request
from lshaped.recourse.integer.scenarios import ScenarioCuts
from lshaped.routes.dual.branching import choose_split
from lshaped.routes.tree.benders import Benders
from lshaped.routes.tree.box import Box
from lshaped.routes.tree.decomposition import IntegerDecomposition
from lshaped.routes.tree.nodes import Node
from lshaped.routes.tree.pricing import GAP_SHARE, price
from lshaped.routes.tree.relaxation import Passes, Relaxation, Relaxed

_BASE_ROUNDS, _ROUNDS_PER_LINK = 20, 3  # the most MIPs of one scenario in one pass
_MOST_PASSES = 50  # at one node
_CUT_GAP_SHARE, _LOOSE_SHARE = 0.1, 0.02  # of the tolerance and of the node's gap, for a cut
_ENOUGH = 0.3  # of what the dual must leave of the node's gap anyway, as its own gap
_INWARD = 1e-4  # of the way to the middle: on a side of the box, the best cut may be very steep


class DualBound(Relaxation):
    dives = False  # plans come from the scenarios' solutions

    def __init__(self, parts: IntegerDecomposition) -> None:
        self.parts, self.master, self.bounds = parts, parts.master, parts.bounds
        self.benders, self._mips = Benders(parts), parts.oracle.mips
        self._propagator = Propagator(parts.first, parts.integer)
        self._global_cuts: Cuts | None = None
        self._has_many_links = parts.oracle.mips.most_copies > FEW_COPIES

    @property
    def global_cuts(self) -> Cuts:
        """Those from before the first node."""
        return self.master.cuts if self._global_cuts is None else self._global_cuts

    def solve(self, node: Node) -> Passes[Relaxed]:
        self._global_cuts = self.global_cuts
        ends = self._propagator.tighten(self._bounded(node.box).around(self.parts.first))
        if ends is None:
            node.raise_bound(math.inf)
            return Relaxed(node.bound)
        node.box = Box(*ends)
        self.master.restart(node.box, self.global_cuts if node.cuts is None else node.cuts)
        for inward in (_INWARD, 0.0):  # the step inward may cross a jump, or leave the domain
            relaxed, found = yield from self._maximize_dual(node, inward)
            if relaxed.point is None or found is None or not self._is_plan(relaxed.point, node):
                found = None  # the tree then branches on an integer variable
                break
            yield from self._try_plans(node, relaxed.point, found)
            step = inward * (node.box.upper - node.box.lower)[self._mips.links]
            if node.bound >= self.bounds.cutoff or np.any(found.distances > step):
                break
        if (point := relaxed.point) is None or node.bound >= self.bounds.cutoff:
            return Relaxed(node.bound)
        node.cuts = self.master.binding_cuts()
        if found is None:
            return relaxed
        weights, links = self._mips.weights(point, found.heights), self._mips.links
        split = choose_split(found, weights, point, node.box, links, self.parts.integer)
        return replace(relaxed, split=split)

    def estimate(self, box: Box) -> float | None:
        return self.benders.estimate(box)

    def try_plan(self, plan: Array) -> Passes[None]:
        size = self.bounds.lower if math.isfinite(self.bounds.lower) else 0.0
        price(self.parts, plan, GAP_SHARE * self.bounds.tolerance_at(size))
        yield Progress("optimality", len(self.master.pool))

    def _is_plan(self, point: Array, node: Node) -> bool:
        """A big M may let a point look integer, and yet break a row once it is rounded."""
        plan = node.box.rounded(point, self.parts.integer)
        return self.benders.is_integer(point) and self.master.first_cost_of_plan(plan) < math.inf

    def _bounded(self, box: Box) -> Box:
        """Within what the first stage implies, which one row at a time may not show."""
        lower, upper = (end.copy() for end in (box.lower, box.upper))
        links, (least, most) = self._mips.links, self._mips.box
        lower[links] = np.maximum(lower[links], least[links])
        upper[links] = np.minimum(upper[links], most[links])
        return Box(lower, upper)

    def _maximize_dual(
        self, node: Node, inward: float
    ) -> Passes[tuple[Relaxed, ScenarioCuts | None]]:
        """Until the node is closed, or it is plain that the dual cannot close it."""
        relaxed, found, ceiling = Relaxed(node.bound), None, math.inf
        for _ in range(_MOST_PASSES):
            relaxed = self.benders.relax(node) or Relaxed(node.bound)
            if (point := relaxed.point) is None:
                break
            point = point.clip(node.box.lower, node.box.upper)
            if self._has_many_links or self.parts.method.has_own_cuts:
                yield from self.benders.cut_at(point)
                if self.benders.is_cut_off(point):
                    found = None
                    continue
                if not self.benders.is_integer(point):  # where so many copies take too many MIPs
                    break
            near = self._moved(point, node.box, inward)
            found = self._mips.envelope(self._request(near, node))
            if (found.heights == np.inf).any():
                node.raise_bound(math.inf)
                return Relaxed(node.bound), None
            cuts = self._mips.cuts_of(near, found)
            self.master.add_cuts(cuts, self.bounds.tolerance)
            is_feasible = cuts.feasibility is None
            yield Progress("optimality" if is_feasible else "feasibility", len(self.master.pool))
            if is_feasible:
                ceiling = min(ceiling, self.master.value(point))
            left = min(self.bounds.cutoff, ceiling + abs(ceiling)) - ceiling
            if not self.benders.is_cut_off(point):
                break
            if is_feasible and self.master.value(point) - node.bound <= _ENOUGH * left:
                break
        return relaxed, found

    def _request(self, point: Array, node: Node) -> Request:
        size, bounds = self.parts.search.n_decisions, self.bounds
        gap = _CUT_GAP_SHARE * bounds.tolerance_at(node.bound)
        if bounds.incumbent is not None:
            gap = max(gap, _LOOSE_SHARE * (bounds.upper - node.bound))
        rounds = _BASE_ROUNDS + _ROUNDS_PER_LINK * self._mips.most_copies
        return Request(point[:size], node.box.lower[:size], node.box.upper[:size], gap, rounds)

    def _moved(self, point: Array, box: Box, share: float) -> Array:
        """With its continuous linking variables a share of the way to the middle of the box."""
        integer, links = self.parts.integer, self._mips.links
        moved = box.rounded(point, integer) if self.benders.is_integer(point) else point.copy()
        links = links[~integer[links]]
        moved[links] += share * ((box.lower[links] + box.upper[links]) / 2 - point[links])
        return moved

    def _try_plans(self, node: Node, point: Array, found: ScenarioCuts) -> Passes[None]:
        """The best x that suits each scenario's main solution, and else the master's own."""
        integer, links = self.parts.integer, self._mips.links
        plan = node.box.rounded(point, integer)
        box = node.box.fixed_at(plan, integer)
        box.lower[links] = np.maximum(box.lower[links], found.lower.max(axis=0))
        box.upper[links] = np.minimum(box.upper[links], found.upper.min(axis=0))
        reply = None if box.is_empty else self.benders.relax(Node(box))
        if reply is not None and reply.point is not None:
            yield from self.try_plan(box.rounded(reply.point, integer))
        if node.bound < self.bounds.cutoff:
            yield from self.try_plan(plan)
