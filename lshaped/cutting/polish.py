"""One last pass for a cleaner x, such as 170 in place of 169.9999."""

from dataclasses import dataclass

import numpy as np

from lshaped.cutting.search import Search
from lshaped.model.data import Array

_EXACT_GAP = 1e-9  # relative: a point this good needs no polish
_NEAR = 0.01  # of the size of x: a minimiser farther away is another vertex, and no cleaner x


@dataclass
class Polish:
    """A linear problem's optimum is a vertex, which the last master's minimiser often is."""

    is_due: bool

    def point(self, search: Search) -> Array | None:
        was_due, self.is_due = self.is_due, False
        if not was_due or search.gap <= _EXACT_GAP * abs(search.upper):
            return None
        vertex = search.prove_bound()
        if vertex is None or np.abs(vertex - search.best).max() >= _NEAR * search.length:
            return None
        return vertex
