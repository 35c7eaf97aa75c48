"""Which columns of a model hang together, once the first stage is taken out."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from lshaped.model.data import Indices, Mask
from lshaped.modelling.blocks.flat import FlatModel, entry_rows
from lshaped.modelling.blocks.groups import Hashes, hashed, numbered, summed
from lshaped.modelling.blocks.placement import FIRST


@dataclass(frozen=True, eq=False)
class Graph:
    """An edge joins a row to each of its columns. A product of two columns counts as a row."""

    n_rows: int
    n_columns: int
    rows: Indices  # in rising order
    columns: Indices

    @classmethod
    def of(cls, model: FlatModel) -> "Graph":
        left, right = entry_rows(model.hessian), model.hessian.indices
        products = np.column_stack([left, right])[left < right]
        extra = model.n_rows + np.arange(len(products))
        return cls(
            model.n_rows + len(products),
            model.n_columns,
            np.append(entry_rows(model.matrix), np.repeat(extra, 2)),
            np.append(model.matrix.indices, products),
        )


class Components:
    """The connected sets of columns that remain without the first stage."""

    def __init__(self, graph: Graph, is_first: Mask) -> None:
        self.graph, self.is_first = graph, is_first
        is_kept = ~is_first[graph.columns]
        self._rows, self._columns = graph.rows[is_kept], graph.columns[is_kept]
        joins = np.flatnonzero(self._rows[1:] == self._rows[:-1])  # neighbours within a row
        edges = self._columns[joins], self._columns[joins + 1]
        chains = sp.coo_array((np.ones(len(joins)), edges), (graph.n_columns, graph.n_columns))
        found = connected_components(chains, directed=False)[1]
        self.of_column = np.full(graph.n_columns, FIRST)
        self.of_column[~is_first] = numbered(found[~is_first])
        self.sizes = np.bincount(self.of_column[~is_first])
        self.count, self.largest = len(self.sizes), int(self.sizes.max(initial=0))

    @cached_property
    def links(self) -> tuple[Indices, Indices]:
        """Each pair of a component and a first-stage column that share a row."""
        graph = self.graph
        of_row = np.full(graph.n_rows, FIRST)
        of_row[self._rows] = self.of_column[self._columns]
        is_link = self.is_first[graph.columns] & (of_row[graph.rows] != FIRST)
        pairs = np.unique(of_row[graph.rows[is_link]] * graph.n_columns + graph.columns[is_link])
        return np.divmod(pairs, graph.n_columns)

    @cached_property
    def is_linked(self) -> Mask:
        return np.bincount(self.links[0], minlength=self.count) > 0

    @cached_property
    def reach(self) -> Hashes:
        """The same for components that are linked to the same first-stage columns."""
        components, columns = self.links
        return summed(components, hashed(columns), self.count)

    @cached_property
    def is_stray(self) -> Mask:
        """Small, and unlike any other while most have their like: not a scenario's, it seems."""
        kinds = numbered(hashed(self.reach, self.sizes == 1))
        is_alone = np.bincount(kinds)[kinds] == 1
        is_small = self.sizes <= max(1, self.largest // 2)
        are_few = 2 * self.sizes[is_alone].sum() < self.sizes.sum()
        return is_alone & is_small & are_few
