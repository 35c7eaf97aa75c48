"""The paper's step: the minimiser of the master."""

from dataclasses import dataclass

from lshaped.cutting.master.request import is_far
from lshaped.cutting.search import Search
from lshaped.cutting.steps.trust_region import TrustRegion
from lshaped.model.data import Array


@dataclass
class Plain(TrustRegion):
    """While the master has no minimiser within reach, a growing box follows its descent."""

    def propose(self, search: Search) -> Array | None:
        point = search.prove_bound()
        if point is None or is_far(point, search.best):
            return super().propose(search)
        self.predicted = 0.0
        return point

    def review(self, search: Search, point: Array, value: float) -> None:
        if self.predicted > 0 and value < search.upper:
            self.widen()
