"""Pareto-optimal cuts, after Magnanti and Wong (1981), in the form of Papadakos (2008).

Where a scenario has many optimal duals, the best cut is the one that is highest at a core point,
well inside the first stage. Papadakos showed that the cut made at the core point itself is such a
cut, which spares Magnanti and Wong's harder second problem.
"""

from dataclasses import dataclass

from lshaped.cutting.oracle import Oracle
from lshaped.cutting.pool import NewCuts
from lshaped.cutting.rules.base import CutRule
from lshaped.cutting.search import Search
from lshaped.model.data import Array


@dataclass
class Pareto(CutRule):
    """Cut at the master's point and at a core point, which drifts after the master's."""

    drift: float = 0.5  # the share of the way that the core point moves in each iteration
    core: Array | None = None

    def separate(self, point: Array, oracle: Oracle, search: Search) -> list[NewCuts]:
        cuts = [oracle.visit(point)]
        if self.core is None:
            self.core = point
        else:
            # A mixture of the master's points meets the first stage's constraints as they do.
            self.core = self.core + self.drift * (point - self.core)
            cuts.append(oracle.visit(self.core))
        return cuts
