"""The paper's step: the minimiser of the master."""

from dataclasses import dataclass

import numpy as np

from lshaped.model.data import Array
from lshaped.search import Search
from lshaped.steps.trust_region import TrustRegion

_REMOTE = 1e6


@dataclass
class Plain(TrustRegion):
    """While the master has no minimiser within reach, a growing box follows its descent."""

    def propose(self, search: Search) -> Array | None:
        point = search.prove_bound()
        if point is None or np.abs(point).max() > _REMOTE * (1 + np.abs(search.best).max()):
            return super().propose(search)
        self.predicted = 0.0
        return point

    def review(self, search: Search, point: Array, value: float) -> None:
        if self.predicted > 0 and value < search.upper:
            self.widen()
