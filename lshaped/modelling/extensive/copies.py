"""Copies of a column, which rows of the form x − x' = 0 tie together."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from lshaped.model.data import Indices, Mask
from lshaped.modelling.blocks.flat import FlatModel, entry_rows, sparse
from lshaped.modelling.blocks.groups import first_members, numbered


class Copies:
    def __init__(self, model: FlatModel) -> None:
        self.model, matrix = model, model.matrix
        is_zero = (model.row_lower == 0) & (model.row_upper == 0)
        pairs = np.flatnonzero(is_zero & (np.diff(matrix.indptr) == 2))
        starts = matrix.indptr[pairs]
        is_tie = matrix.data[starts] == -matrix.data[starts + 1]
        self.ties = pairs[is_tie]
        self.ends = matrix.indices[starts[is_tie]], matrix.indices[starts[is_tie] + 1]
        edges = sp.coo_array((np.ones(len(self.ties)), self.ends), model.hessian.shape)
        self.family = numbered(connected_components(edges, directed=False)[1])
        self.family_size = np.bincount(self.family)[self.family]

    def of(self, columns: Mask) -> Mask:
        """The columns, and all their copies."""
        return np.isin(self.family, self.family[columns])

    def merged(self, columns: Mask, preferred: Mask) -> tuple[FlatModel, Indices]:
        """The model with the given copies as one column each, and where every column went.

        That column is named after a `preferred` copy, and then after the one with the most ties.
        """
        model, size = self.model, self.model.n_columns
        is_dropped = columns[self.ends[0]]
        if not is_dropped.any():
            return model, np.arange(size)
        target = numbered(np.where(columns, self.family, size + np.arange(size)))
        n_ties = np.bincount(np.concatenate(self.ends), minlength=size)
        by_merit = np.lexsort((n_ties <= 2, ~preferred))
        namesakes = by_merit[first_members(target[by_merit])]
        count = len(namesakes)
        lower, upper = np.full(count, -np.inf), np.full(count, np.inf)
        np.maximum.at(lower, target, model.lower)
        np.minimum.at(upper, target, model.upper)
        model = model.with_rows(np.delete(np.arange(model.n_rows), self.ties[is_dropped]))
        matrix, hessian = model.matrix, model.hessian
        rows, left, right = entry_rows(matrix), entry_rows(hessian), hessian.indices
        joined = replace(
            model,
            cost=np.bincount(target, model.cost).astype(float),
            hessian=sparse((count, count), target[left], target[right], hessian.data),
            matrix=sparse((model.n_rows, count), rows, target[matrix.indices], matrix.data),
            lower=lower,
            upper=upper,
            integer=np.bincount(target, model.integer) > 0,
            column_names=[model.column_names[column] for column in namesakes.tolist()],
        )
        return joined, target
