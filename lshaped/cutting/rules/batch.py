"""Benders by batch, after Blanchot, Clautiaux, Detienne, Froger and Ruiz (2023).

Most points are far from optimal, and a few scenarios are enough to show it.
"""

from dataclasses import dataclass

from lshaped.cutting.oracle import Oracle
from lshaped.cutting.pool import NewCuts
from lshaped.cutting.rules.base import CutRule
from lshaped.cutting.search import Search
from lshaped.model.data import Array


@dataclass
class ByBatch(CutRule):
    """Visit the batches in a cycle, and leave a point once it cannot be proven optimal."""

    batches: int = 8
    next_batch: int = 0

    def separate(self, point: Array, oracle: Oracle, search: Search) -> list[NewCuts]:
        if not search.master.has_recourse:  # a bound needs a cut in every group
            return [oracle.visit(point)]
        thetas, cuts, shortfall = search.master.thetas(point), [], 0.0
        for _ in range(oracle.batches):
            new = oracle.visit(point, self.next_batch)
            self.next_batch = (self.next_batch + 1) % oracle.batches
            cuts.append(new)
            shortfall += (new.heights - thetas[new.groups]).sum()  # Σ p_s (Q_s(x) − θ_s)
            if new.feasibility is not None or shortfall > search.tolerance:
                break
        return cuts

    def prune(self, search: Search) -> None:
        """A batch waits a whole cycle for its turn, so its cuts look inactive when they are not."""
