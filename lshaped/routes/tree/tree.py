"""Branch and bound: best bound first, with plunges."""

import math
from dataclasses import replace

import numpy as np

from lshaped.cutting.bounds import Bounds
from lshaped.model.data import Array, Mask
from lshaped.routes.tree.box import Box, fractional_columns
from lshaped.routes.tree.diving import search_for_plans
from lshaped.routes.tree.nodes import Branch, Frontier, Node
from lshaped.routes.tree.pseudocosts import Pseudocosts
from lshaped.routes.tree.relaxation import Passes, Relaxation, Relaxed

# A plunge takes a child next, which keeps the warm starts. It goes on within this share of the gap.
_PLUNGE_SHARE = 0.5
_LONGEST_PLUNGE = 4  # branchings for each variable, while there is no plan to end a plunge
_FIRST_DIVES, _DIVE_GROWTH = 10, 3  # dives start from nodes 1, 30, 90, 270 and so on


class Tree:
    def __init__(self, box: Box, integer: Mask, bounds: Bounds) -> None:
        self.integer, self.bounds = integer, bounds
        self.root = Node(box)
        self.frontier = Frontier(self.root)
        self.nodes, self._next_dive = 0, 1
        self._pseudocosts = Pseudocosts(len(integer))

    def search(self, relaxation: Relaxation) -> Passes[None]:
        """Return once no node is left below the cutoff."""
        frontier = self.frontier
        while (node := frontier.current) is not None:
            self.nodes += 1
            relaxed = yield from relaxation.solve(node)
            self._learn_from(node)
            if relaxation.dives and self.nodes >= self._next_dive and relaxed.point is not None:
                self._next_dive = _DIVE_GROWTH * max(self.nodes, _FIRST_DIVES)
                yield from search_for_plans(
                    self.root.box, node.box, relaxed.point, self.integer, relaxation, self.bounds
                )
            children = self._children(node, relaxed, relaxation)
            if not children:
                frontier.close(node.bound)
            plunges = children and not node.is_postponed and self._is_promising(node)
            heir = children.pop(0) if plunges else None
            for child in children:
                frontier.add(child)
            if heir is None:
                frontier.advance(self.bounds.cutoff)
            else:
                frontier.current = heir
            yield None

    def _learn_from(self, node: Node) -> None:
        if (branch := node.branch) is not None:
            rise = min(node.bound, self.bounds.cutoff) - branch.parent_bound
            self._pseudocosts.observe(branch.column, branch.is_up, branch.distance, rise)

    def _children(self, node: Node, relaxed: Relaxed, relaxation: Relaxation) -> list[Node]:
        """The one to plunge into comes first. A node with nothing to gain or to split has none."""
        point, cutoff = relaxed.point, self.bounds.cutoff
        if point is None or node.bound >= cutoff:
            return []
        if node.is_postponed:
            return [replace(node, branch=None)]
        box = self._narrowed(node.box, relaxed)
        point = point.clip(box.lower, box.upper)
        if (split := relaxed.split) is not None and box is node.box:
            halves = box.halves(split.column, split.last, split.first - split.last)
            is_up = point[split.column] >= split.first
            return [node.child(half) for half in (halves[::-1] if is_up else halves)]
        if len(columns := fractional_columns(point, self.integer)):
            column = self._pseudocosts.choose(columns, point, box, node.bound, cutoff, relaxation)
        elif split is None and len(free := np.flatnonzero(self.integer & (box.lower < box.upper))):
            # The point looks integer, yet its plan did not settle the node. Close in on it.
            column = int(free[np.abs(point - np.round(point))[free].argmax()])
        else:
            return [] if box is node.box else [node.child(box)]
        return self._split(node, box, column, point)

    def _split(self, node: Node, box: Box, column: int, point: Array) -> list[Node]:
        """Up comes first, since more capacity is the likelier way to a feasible plan."""
        last = min(math.floor(point[column]), box.upper[column] - 1)
        below, above = box.halves(column, last)
        branches = (
            (above, Branch(column, True, last + 1 - point[column], node.bound)),
            (below, Branch(column, False, point[column] - last, node.bound)),
        )
        children = [node.child(half, branch) for half, branch in branches]
        # Toward an infinite bound, a plunge might never end.
        return children if box.upper[column] < math.inf else children[::-1]

    def _narrowed(self, box: Box, relaxed: Relaxed) -> Box:
        """Close the parts of the box that the reduced costs put beyond the cutoff."""
        reduced, room = relaxed.reduced, self.bounds.cutoff - relaxed.bound
        if reduced is None or room == math.inf:
            return box
        columns = np.flatnonzero(self.integer & (reduced != 0))
        rates = np.abs(reduced[columns])
        steps = np.floor(room / rates)
        is_cut = steps < (box.upper - box.lower)[columns]
        if not is_cut.any():
            return box
        columns, rates, steps = columns[is_cut], rates[is_cut], steps[is_cut]
        self.frontier.close(relaxed.bound + float((rates * (steps + 1)).min()))
        lower, upper, rises = box.lower.copy(), box.upper.copy(), reduced[columns] > 0
        upper[columns[rises]] = box.lower[columns[rises]] + steps[rises]
        lower[columns[~rises]] = box.upper[columns[~rises]] - steps[~rises]
        return Box(lower, upper)

    def _is_promising(self, node: Node) -> bool:
        least = min(node.bound, self.frontier.least_waiting)
        if self.bounds.incumbent is None:
            return node.bound == least or node.depth < _LONGEST_PLUNGE * len(self.integer)
        return node.bound <= least + _PLUNGE_SHARE * (self.bounds.cutoff - least)
