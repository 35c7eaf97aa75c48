"""Vectors and matrices that may differ by scenario. Only the entries that vary are repeated."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]
Selection = slice | Indices

# What a sparse product costs for the call and for each entry, in entries of a dense one.
_SPARSE_CALL_COST, _SPARSE_ENTRY_COST = 5000, 4


@dataclass(frozen=True, eq=False)
class ScenarioVector:
    """In scenario s, the vector `base` with `values[s]` written at the positions `index`.

    `base` holds a typical value at those positions. `values` is a C-ordered (N, len(index))
    array, or (0, 0) for data with no scenario axis.
    """

    base: Array
    index: Indices = field(default_factory=lambda: np.empty(0, np.int64))
    values: Array = field(default_factory=lambda: np.empty((0, 0)))
    scenario_labels: Sequence[Any] | None = None  # of the rows of `values`, if the user gave any

    @classmethod
    def from_rows(cls, rows: Array) -> ScenarioVector:
        """Compress an (N, k) array to the columns that vary."""
        index = np.flatnonzero((rows != rows[0]).any(axis=0))
        values = np.array(rows, order="C") if len(index) == rows.shape[1] else rows.take(index, 1)
        return cls(rows[0].copy(), index, values)

    @classmethod
    def from_entries(cls, base: Array, entries: Mapping[int, Array]) -> ScenarioVector:
        """`base`, with some positions given as one value, or as a value for each scenario."""
        base, varying = base.copy(), {}
        for position, values in sorted(entries.items()):
            base[position] = values[0]
            if np.any(values != values[0]):
                varying[position] = values
        if not varying:
            return cls(base)
        return cls(base, np.array([*varying], np.int64), np.column_stack([*varying.values()]))

    @classmethod
    def joined(cls, vectors: Sequence[ScenarioVector]) -> ScenarioVector:
        """The vectors, end to end."""
        base = np.concatenate([vector.base for vector in vectors])
        starts = np.cumsum([0, *(vector.size for vector in vectors[:-1])])
        index = np.concatenate([at + each.index for at, each in zip(starts, vectors, strict=True)])
        values = [vector.values for vector in vectors if vector.is_random]
        if not values:
            return cls(base)
        return cls(base, index, values[0] if len(values) == 1 else np.hstack(values))

    @classmethod
    def where(cls, mask: Mask, yes: ScenarioVector, no: ScenarioVector) -> ScenarioVector:
        """As `numpy.where`, with the same choice in every scenario."""
        base = np.where(mask, yes.base, no.base) + 0.0
        picks = [(yes, mask[yes.index]), (no, ~mask[no.index])]
        picks = [(vector, picked) for vector, picked in picks if picked.any()]
        if not picks:
            return cls(base)
        index = np.concatenate([vector.index[picked] for vector, picked in picks])
        values = np.hstack([vector.values[:, picked] for vector, picked in picks])
        return cls(base, index, np.ascontiguousarray(values))

    @property
    def size(self) -> int:
        return len(self.base)

    @property
    def is_random(self) -> bool:
        return len(self.index) > 0

    def at(self, scenario: int) -> Array:
        """The vector of one scenario. Shared data is returned as the same object every time."""
        if not self.is_random:
            return self.base
        vector = self.base.copy()
        vector[self.index] = self.values[scenario]
        return vector

    def entry(self, position: int) -> Array:
        """One value, or a value for each scenario."""
        found = np.flatnonzero(self.index == position)
        return self.values[:, found[0]] if len(found) else self.base[position : position + 1]

    def expanded(self, count: int) -> Array:
        """A new (count, k) array, where `count` is the number of scenarios."""
        rows = np.tile(self.base, (count, 1))
        if self.is_random:
            rows[:, self.index] = self.values
        return rows

    def subset(self, scenarios: Selection) -> ScenarioVector:
        if not len(self.values):
            return self
        return ScenarioVector(self.base, self.index, self.values[scenarios])

    def only(self, kept: Mask) -> ScenarioVector:
        """The vector of some positions."""
        varying, place = kept[self.index], np.cumsum(kept) - 1
        values = np.ascontiguousarray(self.values[:, varying])
        return ScenarioVector(self.base[kept], place[self.index[varying]], values)

    def mean(self, weights: Array) -> ScenarioVector:
        """The weighted mean over the scenarios. The weights sum to one."""
        vector = self.base.copy()
        if self.is_random:
            used = weights > 0  # 0 × inf is not a number
            vector[self.index] = weights[used] @ self.values[used]
        return ScenarioVector(vector)

    def scaled(self, factors: Array | float) -> ScenarioVector:
        varying = factors[self.index] if isinstance(factors, np.ndarray) else factors
        unchanged = not self.is_random or np.all(varying == 1.0)
        values = self.values if unchanged else self.values * varying
        return ScenarioVector(self.base * factors, self.index, values)

    def magnitudes(self) -> Array:
        """The largest absolute value of each entry over the scenarios."""
        largest = np.abs(self.base)
        if self.is_random:
            largest[self.index] = np.maximum(self.values.max(axis=0), -self.values.min(axis=0))
        return largest

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        rows = self.expanded(len(self.values)) if len(self.values) else self.base.copy()
        return np.asarray(rows, dtype)


@dataclass(frozen=True, eq=False)
class ScenarioMatrix:
    """A CSR pattern that all scenarios share, with its entries as a `ScenarioVector`."""

    shape: tuple[int, int]
    indptr: Indices
    columns: Indices
    entries: ScenarioVector

    @classmethod
    def from_entries(
        cls, shape: tuple[int, int], rows: Indices, columns: Indices, entries: ScenarioVector
    ) -> ScenarioMatrix:
        """Build from distinct (row, column) positions in any order."""
        position = rows * shape[1] + columns
        if np.any(position[1:] < position[:-1]):
            order = np.argsort(position)
            moved_to = np.argsort(order)
            entries = ScenarioVector(entries.base[order], moved_to[entries.index], entries.values)
            rows, columns = rows[order], columns[order]
        indptr = np.searchsorted(rows, np.arange(shape[0] + 1))
        return cls(shape, indptr, np.ascontiguousarray(columns, np.int64), entries)

    @classmethod
    def zeros(cls, shape: tuple[int, int]) -> ScenarioMatrix:
        nowhere = np.empty(0, np.int64)
        return cls(shape, np.zeros(shape[0] + 1, np.int64), nowhere, ScenarioVector(np.empty(0)))

    @property
    def nnz(self) -> int:
        return len(self.columns)

    @property
    def is_random(self) -> bool:
        return self.entries.is_random

    @cached_property
    def rows(self) -> Indices:
        """The row of each entry."""
        return np.repeat(np.arange(self.shape[0]), np.diff(self.indptr))

    @cached_property
    def base(self) -> sp.csr_array:
        return self._csr(self.entries.base)

    @cached_property
    def absolute(self) -> ScenarioMatrix:
        old = self.entries
        return self.with_entries(ScenarioVector(np.abs(old.base), old.index, np.abs(old.values)))

    @cached_property
    def _shared_part(self) -> Array | sp.csr_array:
        """The matrix with zeros in place of its random entries, dense where that is faster."""
        entries = self.entries.base.copy()
        entries[self.entries.index] = 0.0
        return fastest_form(self._csr(entries))

    def times(self, x: Array) -> Array:
        """The product with x: one row if the matrix is shared, else a row for each scenario."""
        product = (self._shared_part @ x)[None]
        if not self.is_random:
            return product
        index = self.entries.index
        spread = _one_entry_a_row(x[self.columns[index]], self.rows[index], self.shape[0])
        return np.ascontiguousarray(product + self.entries.values @ spread)

    def transposed_sums(self, weights: Array | sp.csr_array, vectors: Array) -> Array:
        """Σ_s weights[g, s] × (matrix of s)' vectors[s], in a row for each g."""
        sums = (weights @ vectors) @ self._shared_part
        if not self.is_random:
            return sums
        index = self.entries.index
        terms = weights @ (vectors[:, self.rows[index]] * self.entries.values)
        return sums + terms @ _one_entry_a_row(
            np.ones(len(index)), self.columns[index], self.shape[1]
        )

    def transposed_each(self, scenarios: Indices, vectors: Array) -> Array:
        """(matrix of scenarios[k])' vectors[k], in a row for each k."""
        if not self.is_random:
            return vectors @ self._shared_part
        return self.subset(scenarios).transposed_sums(
            sp.eye_array(len(scenarios), format="csr"), vectors
        )

    def repeated(self, count: int, diagonal: bool) -> sp.csr_array:
        """The matrices of all `count` scenarios, one below the other or along the diagonal."""
        copies = np.arange(count)[:, None]
        indptr = np.append(0, self.indptr[1:] + self.nnz * copies)
        columns = self.columns + (self.shape[1] if diagonal else 0) * copies
        shape = (count * self.shape[0], (count if diagonal else 1) * self.shape[1])
        return sp.csr_array((self.entries.expanded(count).ravel(), columns.ravel(), indptr), shape)

    def at(self, scenario: int) -> sp.csr_array:
        """The matrix of one scenario. Shared data is returned as the same object every time."""
        return self._csr(self.entries.at(scenario)) if self.is_random else self.base

    def dense(self, scenario: int = 0) -> Array:
        if self.nnz == self.shape[0] * self.shape[1]:
            return self.entries.at(scenario).reshape(self.shape).copy()
        matrix = np.zeros(self.shape)
        matrix[self.rows, self.columns] = self.entries.at(scenario)
        return matrix

    def with_entries(self, entries: ScenarioVector) -> ScenarioMatrix:
        return self if entries is self.entries else replace(self, entries=entries)

    def subset(self, scenarios: Selection) -> ScenarioMatrix:
        return self.with_entries(self.entries.subset(scenarios))

    def only_rows(self, kept: Mask) -> ScenarioMatrix:
        indptr = np.append(0, np.cumsum(np.diff(self.indptr)[kept]))
        shape, entries = (len(indptr) - 1, self.shape[1]), kept[self.rows]
        return ScenarioMatrix(shape, indptr, self.columns[entries], self.entries.only(entries))

    def widened(self, size: int) -> ScenarioMatrix:
        """A square matrix, with rows and columns of zeros added up to `size`."""
        indptr = np.pad(self.indptr, (0, size - self.shape[0]), mode="edge")
        return replace(self, shape=(size, size), indptr=indptr)

    def mean(self, weights: Array) -> ScenarioMatrix:
        return self.with_entries(self.entries.mean(weights))

    def scaled(self, row_factors: Array, column_factors: Array) -> ScenarioMatrix:
        factors = row_factors[self.rows] * column_factors[self.columns]
        return self.with_entries(self.entries.scaled(factors))

    def _csr(self, entries: Array) -> sp.csr_array:
        return sp.csr_array((entries, self.columns, self.indptr), shape=self.shape)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        count = len(self.entries.values)
        return np.asarray([self.dense(s) for s in range(count)] if count else self.dense(), dtype)


def fastest_form(matrix: sp.csr_array) -> Array | sp.csr_array:
    """The matrix for repeated products, which are faster dense unless it is large and sparse."""
    rows, columns = matrix.shape
    sparse_cost = _SPARSE_CALL_COST + _SPARSE_ENTRY_COST * matrix.nnz
    return matrix if rows * columns > sparse_cost else matrix.toarray()


def _one_entry_a_row(entries: Array, columns: Indices, width: int) -> sp.csr_array:
    return sp.csr_array((entries, columns, np.arange(len(entries) + 1)), (len(entries), width))
