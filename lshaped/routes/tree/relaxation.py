"""What the tree asks of whatever bounds its nodes."""

from abc import ABC, abstractmethod
from collections.abc import Generator
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from lshaped.cutting.bounds import Progress
from lshaped.model.data import Array
from lshaped.routes.tree.box import Box
from lshaped.routes.tree.nodes import Node

Value = TypeVar("Value")
Passes = Generator[Progress | None, None, Value]  # yields after each pass, and then has its value


class Split(NamedTuple):
    """Into x[column] ≤ last and x[column] ≥ first, which are equal for a continuous variable."""

    column: int
    last: float
    first: float


@dataclass(frozen=True, slots=True)
class Relaxed:
    """The optimum of a node whose variables need not be integer."""

    bound: float  # proven, and +inf if the node has no point
    point: Array | None = None  # None if there is none, or none below the cutoff
    reduced: Array | None = None  # see `Reply`
    is_exact: bool = True  # or else it is a master's, which further cuts may raise
    split: Split | None = None  # where the relaxation itself knows how to branch


class Relaxation(ABC):
    dives = True  # whether the tree should look for plans with `settle`

    @abstractmethod
    def solve(self, node: Node) -> Passes[Relaxed]:
        """Raise the node's bound, and offer any plan that turns up to the search's `Bounds`."""

    def settle(self, node: Node) -> Passes[Relaxed]:
        """As `solve`, with no effort spent on a better bound."""
        return self.solve(node)

    def estimate(self, box: Box) -> float | None:
        """A quick guess at the bound of a part of the last node, which only guides branching."""
        return None
