"""Stopping rules decide when the loop ends. The status is `optimal` only if the gap is closed."""

from dataclasses import dataclass

from lshaped.cutting.search import Search

__all__ = ["PaperTest", "StoppingRule"]


@dataclass
class StoppingRule:
    """The usual rule: stop once the best point is proven optimal. Derive yours from it."""

    polishes: bool = True  # allow one more pass, for a cleaner x, where passes are cheap

    def test_value(self, search: Search, excess: float) -> float:
        """The loop ends once this is within `search.tolerance`. It is reported as RVT.

        `excess` is the cost of the latest point, less the lower bound at the time.
        """
        return search.gap


@dataclass
class PaperTest(StoppingRule):
    """Algorithm 1 stops when Q(x̄) − θ is within the tolerance at the master's latest point."""

    polishes: bool = False

    def test_value(self, search: Search, excess: float) -> float:
        return excess
