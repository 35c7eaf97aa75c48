"""What the tree asks of whatever bounds its nodes."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from lshaped.model.data import Array
from lshaped.routes.tree.box import Box
from lshaped.routes.tree.state import Node


@dataclass(frozen=True, slots=True)
class Relaxed:
    """The optimum of a node whose variables need not be whole."""

    bound: float  # proven, and +inf if the node has no point
    point: Array | None = None  # None if there is none, or none below the cutoff
    thetas: Array | None = None  # the model's recourse cost at the point, by group
    # Where given, a plan costs at least `bound` + |reduced[j]| × its distance in column j from
    # the lower end of the box (reduced[j] > 0), or from the upper end (reduced[j] < 0).
    reduced: Array | None = None


class Relaxation(ABC):
    @abstractmethod
    def solve(self, node: Node) -> Relaxed:
        """Raise the node's bound, and offer any plan that turns up to the search's `Best`."""

    def settle(self, node: Node) -> Relaxed:
        """As `solve`, with no effort spent on a better bound."""
        return self.solve(node)

    def estimate(self, box: Box) -> float | None:
        """A quick guess at the bound of a part of the last node, which only guides branching."""
        return None
