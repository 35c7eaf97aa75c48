"""The entries of a sparse matrix that may differ by scenario, in no order."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from lshaped.model.data import Indices, Mask, ScenarioVector


@dataclass(frozen=True)
class Entries:
    rows: Indices
    columns: Indices
    values: ScenarioVector

    def only(self, kept: Mask) -> "Entries":
        return Entries(self.rows[kept], self.columns[kept], picked(self.values, kept))

    def split_at(self, column: int) -> tuple["Entries", "Entries"]:
        return self.only(self.columns < column), self.only(self.columns >= column)

    def at(self, scenario: int, shape: tuple[int, int]) -> sp.csr_array:
        return sp.csr_array((self.values.at(scenario), (self.rows, self.columns)), shape)

    def as_vector(self, positions: Indices, size: int) -> ScenarioVector:
        """The dense vector that has entry k at `positions[k]`."""
        base = np.zeros(size)
        base[positions] = self.values.base
        return ScenarioVector(base, positions[self.values.index], self.values.values)

    def combined(self, factors: sp.csr_array) -> "Entries":
        """Those of `factors` times the matrix."""
        terms, width = factors.tocsc()[:, self.rows].tocoo(), self.columns.max(initial=0) + 1
        places = terms.row.astype(np.int64) * width + self.columns[terms.col]
        places, place = np.unique(places, return_inverse=True)
        sums = sp.csr_array((terms.data, (place, terms.col)), (len(places), len(self.rows)))
        old, shared = self.values, self.values.base.copy()
        shared[old.index] = 0.0
        random = sums[:, old.index]
        index = np.flatnonzero(np.diff(random.indptr))
        values = ScenarioVector(sums @ old.base)
        if len(index):
            table = np.add(old.values @ random[index].T, sums[index] @ shared, order="C")
            values = ScenarioVector(values.base, index, table)
        is_needed = values.base != 0
        is_needed[index] = True
        return Entries(*np.divmod(places, width), values).only(is_needed)


def picked(vector: ScenarioVector, kept: Mask) -> ScenarioVector:
    """Some positions of a vector, with no scenario axis unless one of them is random."""
    if kept.all() and vector.is_random:
        return vector
    return vector.only(kept) if kept[vector.index].any() else ScenarioVector(vector.base[kept])
