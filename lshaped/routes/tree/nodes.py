"""The open nodes of a search, and the bound that they prove.

All is in the solver's units, as a minimisation.
"""

import heapq
import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lshaped.cutting.pool import Cuts
from lshaped.model.data import Array, Indices
from lshaped.routes.run import State
from lshaped.routes.tree.box import Box


@dataclass(frozen=True, slots=True)
class Branch:
    """How a node came from its parent."""

    column: int
    is_up: bool
    distance: float  # from the parent's point to the new bound
    parent_bound: float


@dataclass(slots=True)
class Node:
    box: Box
    bound: float = -math.inf  # on the cost of every integer plan in the box
    depth: int = 0
    branch: Branch | None = None
    cuts: Cuts | None = None  # that hold only within the box, where the relaxation has such
    is_postponed: bool = False  # the relaxation has left some work until it has the least bound

    def raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, bound)

    def child(self, box: Box, branch: Branch | None = None) -> "Node":
        return Node(box, self.bound, self.depth + 1, branch, self.cuts)


class _Waiting(NamedTuple):
    """A node that keeps only the bounds in which it differs from the root, to save memory."""

    bound: float
    serial: int
    depth: int
    branch: Branch | None
    columns: Indices
    ends: Array
    cuts: Cuts | None
    is_postponed: bool


class Frontier:
    """Every plan lies in a waiting node, in the current one, or in a part that was closed."""

    def __init__(self, root: Node) -> None:
        self.current: Node | None = root
        self._root_ends = np.array([root.box.lower, root.box.upper])
        self._waiting: list[_Waiting] = []
        self._closed = math.inf  # the least bound of the closed parts
        self._serial = 0

    @property
    def lower(self) -> float:
        """The bound for the whole problem, at any moment."""
        current = math.inf if self.current is None else self.current.bound
        return min(current, self.least_waiting, self._closed)

    @property
    def least_waiting(self) -> float:
        return self._waiting[0].bound if self._waiting else math.inf

    def add(self, node: Node) -> None:
        heapq.heappush(self._waiting, self._packed(node))

    def close(self, bound: float) -> None:
        """Give up a part of the current node, in which no plan costs less than `bound`."""
        self._closed = min(self._closed, bound)

    def advance(self, cutoff: float) -> None:
        """Replace the current node, all of which is closed or waiting, by the most promising."""
        if self.least_waiting >= cutoff:
            self.current = None
            return
        packed, ends = self._waiting[0], self._root_ends.copy()
        ends[:, packed.columns] = packed.ends
        self.current = Node(
            Box(*ends), packed.bound, packed.depth, packed.branch, packed.cuts, packed.is_postponed
        )
        heapq.heappop(self._waiting)  # only now, so that `lower` is true if Ctrl-C comes between

    def state(self) -> State:
        """The open nodes, without their cuts."""
        nodes = [*self._waiting, *([] if self.current is None else [self._packed(self.current)])]
        return {
            "root": self._root_ends,
            "closed": np.array([self._closed]),
            "bounds": np.array([node.bound for node in nodes], float),
            "depths": np.array([node.depth for node in nodes], np.int64),
            "sizes": np.array([len(node.columns) for node in nodes], np.int64),
            "columns": np.concatenate([np.empty(0, np.int64), *(node.columns for node in nodes)]),
            "ends": np.hstack([np.empty((2, 0)), *(node.ends for node in nodes)]),
        }

    def restore(self, state: State, cutoff: float) -> None:
        """In place of the root, unless they are of another tree, or of one with a wider gap."""
        closed = float(state["closed"][0])
        if not (np.array_equal(state["root"], self._root_ends) and closed >= cutoff):
            return
        edges = np.append(0, np.cumsum(state["sizes"]))
        columns, ends, bounds = state["columns"], state["ends"], state["bounds"]
        if ends.shape != (2, edges[-1]) or np.isnan(ends).any() or np.isnan(bounds).any():
            raise ValueError("its open nodes do not fit together")
        for bound, depth, (start, stop) in zip(
            bounds, state["depths"], pairwise(edges), strict=True
        ):
            box = self._root_ends.copy()
            box[:, columns[start:stop]] = ends[:, start:stop]
            self.add(Node(Box(*box), float(bound), int(depth)))
        self._closed = closed
        self.advance(cutoff)

    def _packed(self, node: Node) -> _Waiting:
        self._serial -= 1  # of equal bounds the newest goes first, which leads down to a plan
        ends = np.array([node.box.lower, node.box.upper])
        columns = np.flatnonzero((ends != self._root_ends).any(axis=0))
        changed = columns, ends[:, columns]
        return _Waiting(
            node.bound,
            self._serial,
            node.depth,
            node.branch,
            *changed,
            node.cuts,
            node.is_postponed,
        )
