"""The open nodes of a search, and the bound that they prove.

All is in the solver's units, as a minimisation.
"""

import heapq
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lshaped.model.data import Array, Indices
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
    bound: float = -math.inf  # on the cost of every whole plan in the box
    depth: int = 0
    branch: Branch | None = None

    def raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, bound)


class _Waiting(NamedTuple):
    """A node that keeps only the bounds in which it differs from the root, to save memory."""

    bound: float
    serial: int
    depth: int
    branch: Branch | None
    columns: Indices
    ends: Array


class Frontier:
    """Every whole plan lies in a waiting node, in the current one, or in a part that was closed."""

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
        self._serial -= 1  # of equal bounds the newest goes first, which leads down to a plan
        ends = np.array([node.box.lower, node.box.upper])
        columns = np.flatnonzero((ends != self._root_ends).any(axis=0))
        packed = _Waiting(
            node.bound, self._serial, node.depth, node.branch, columns, ends[:, columns]
        )
        heapq.heappush(self._waiting, packed)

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
        self.current = Node(Box(*ends), packed.bound, packed.depth, packed.branch)
        heapq.heappop(self._waiting)  # only now, so that `lower` is true if Ctrl-C comes between
