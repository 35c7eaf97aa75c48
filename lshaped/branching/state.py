"""The state of a search: the best plan, the open nodes, and the bound that they prove.

All is in the solver's units, as a minimisation.
"""

import heapq
import math
from dataclasses import dataclass, field

from lshaped.branching.box import Box
from lshaped.model.data import Array

_CUTOFF_SHARE = 0.99  # of the tolerance, so that rounding cannot leave the final gap just open


@dataclass
class Best:
    """The best whole plan. Its cost comes from a pass over every scenario."""

    rel_tol: float
    abs_tol: float
    point: Array | None = None  # x alone
    cost: float = math.inf
    value_at_risk: float | None = None

    def offer(self, point: Array, cost: float, value_at_risk: float | None) -> None:
        if cost < self.cost:
            self.point, self.cost, self.value_at_risk = point, cost, value_at_risk

    @property
    def tolerance(self) -> float:
        if self.point is None:
            return self.abs_tol
        # Beyond 1, a better plan could raise the cutoff, and reopen nodes that are gone.
        return max(self.abs_tol, min(self.rel_tol, 1.0) * abs(self.cost))

    @property
    def cutoff(self) -> float:
        """A node whose bound reaches this holds nothing that is worth a search."""
        return self.cost - _CUTOFF_SHARE * self.tolerance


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


@dataclass
class Frontier:
    """Every whole plan lies in a waiting node, in the current one, or in a part that was closed."""

    current: Node | None
    _waiting: list[tuple[float, int, Node]] = field(default_factory=list)
    _closed: float = math.inf  # the least bound of the closed parts
    _serial: int = 0

    def __len__(self) -> int:
        return len(self._waiting) + (self.current is not None)

    @property
    def lower(self) -> float:
        """The bound for the whole problem, at any moment."""
        current = math.inf if self.current is None else self.current.bound
        return min(current, self.least_waiting, self._closed)

    @property
    def least_waiting(self) -> float:
        return self._waiting[0][0] if self._waiting else math.inf

    def add(self, node: Node) -> None:
        self._serial -= 1  # of equal bounds the newest goes first, which leads down to a plan
        heapq.heappush(self._waiting, (node.bound, self._serial, node))

    def close(self, bound: float) -> None:
        """Give up a part of the current node, in which no plan costs less than `bound`."""
        self._closed = min(self._closed, bound)

    def advance(self, cutoff: float) -> None:
        """Replace the current node, all of which is closed or waiting, by the most promising."""
        self.current = heapq.heappop(self._waiting)[2] if self.least_waiting < cutoff else None
