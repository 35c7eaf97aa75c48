"""When the loop ends, and what it may then claim."""

import math
from dataclasses import dataclass

import numpy as np

from lshaped.cutting.bounds import CROSSED, Bounds
from lshaped.cutting.safeguards import Safeguards
from lshaped.cutting.search import Search
from lshaped.cutting.separation import Separation
from lshaped.cutting.stopping import StoppingRule
from lshaped.model.data import Array
from lshaped.model.tolerances import SOLVER_TOLERANCE
from lshaped.support.clock import Stop
from lshaped.support.status import Status

_NEAR = 0.01  # of the size of x: a minimiser farther away is another vertex, and no cleaner x


@dataclass
class Termination:
    search: Search
    bounds: Bounds
    rule: StoppingRule
    safeguards: Safeguards
    polishes: bool  # one last pass for a cleaner x, such as 170 in place of 169.9999
    _excess: float | None = None  # of the latest point's cost over the lower bound at the time

    @property
    def test_value(self) -> float:
        """The paper's RVT. After a stall nothing more can be learnt, so the gap alone decides."""
        if self.safeguards.stalls or self._excess is None:
            return self.search.gap
        return self.rule.test_value(self.search, self._excess)

    def observe(self, found: Separation) -> None:
        if found.call is not None:
            self._excess = found.cost - self.search.lower

    def is_reached(self) -> bool:
        if self.bounds.are_crossed:
            self.bounds.lower = -math.inf
            self.safeguards.give_up(CROSSED)
        return self.search.has_point and self.test_value <= self.search.tolerance

    def last_point(self, iterations: int) -> Array | None:
        """A point for one more pass, or None. Whatever the rule says, `optimal` needs the proof."""
        search = self.search
        if not search.converged:
            search.prove_bound()
        if not (self.is_reached() and search.converged):
            raise Stop(Status.INTERRUPTED, "stopped by the method's rule, with the gap still open")
        polishes, self.polishes = self.polishes, False
        if not (polishes and iterations) or search.gap <= SOLVER_TOLERANCE * abs(search.upper):
            return None
        # A linear problem's optimum is a vertex, which the last master's minimiser often is.
        vertex = search.prove_bound()
        is_near = vertex is not None and np.abs(vertex - search.best).max() < _NEAR * search.length
        return vertex if is_near else None
