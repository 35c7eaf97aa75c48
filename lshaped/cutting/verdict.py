"""When the loop ends, and what it may then claim."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from lshaped.cutting.polish import Polish
from lshaped.cutting.rays import RayWatch
from lshaped.cutting.search import Ledger, Search
from lshaped.cutting.stalls import Stalls
from lshaped.cutting.stopping import StoppingRule
from lshaped.model.data import Array
from lshaped.support.clock import Stop
from lshaped.support.status import Status

_CROSSING = 1e-9  # relative: bounds that cross by less than this or the tolerance have merely met


@dataclass
class Verdict:
    search: Search
    rule: StoppingRule
    stalls: Stalls
    rays: RayWatch
    polish: Polish
    _excess: float | None = None  # of the latest point's cost over the lower bound at the time

    @property
    def test_value(self) -> float:
        """The paper's RVT. After a stall nothing more can be learnt, so the gap alone decides."""
        search = self.search
        if self.stalls.count or self._excess is None:
            return search.gap
        return self.rule.test_value(search, self._excess)

    def observe(self, cost: float) -> None:
        self._excess = cost - self.search.lower

    def is_reached(self) -> bool:
        search = self.search
        if search.gap < -max(search.tolerance, _CROSSING * (1 + abs(search.upper))):
            Ledger(search).set_lower(-math.inf)
            self.rays.give_up("rounding errors put the lower bound above the upper bound")
        return search.has_point and self.test_value <= search.tolerance

    def last_look(self, iterations: int) -> Array | None:
        """A point for one more pass, or None. Whatever the rule says, `optimal` needs the proof."""
        search = self.search
        if not search.converged:
            search.prove_bound()
        if not (self.is_reached() and search.converged):
            raise Stop(Status.INTERRUPTED, "stopped by the method's rule, with the gap still open")
        return self.polish.point(search) if iterations else None

    @contextmanager
    def overruling_limits(self) -> Iterator[None]:
        """A limit that comes with the optimum does not spoil it."""
        try:
            yield
        except Stop as stop:
            if not (stop.is_limit and self.is_reached() and self.search.converged):
                raise
