"""Let the scenarios see tenders, χ = Tx, where those are no more in number than x itself.

The recourse jumps along the sides of boxes of χ, but across boxes of x. So a tree on χ is far
smaller (Ahmed, Tawarmalani and Sahinidis, 2004).
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from lshaped.model.data import Array, ScenarioMatrix, ScenarioVector
from lshaped.model.instance import Instance
from lshaped.model.problem import Stage, altered
from lshaped.model.validation import as_matrix
from lshaped.recourse.integer.links import linking_columns

_MOST_ENTRIES = 1e7  # of T as a dense matrix


class Tenders:
    """`instance` has the tenders as its last first-stage columns, if it has any."""

    def __init__(self, instance: Instance, is_wanted: bool) -> None:
        model, links = instance.model, linking_columns(instance)
        self.instance, self._rows = instance, np.empty((0, model.first.n_columns))
        is_wanted &= bool(model.second.integer.any() and not model.first.integer[links].any())
        is_small = model.second.n_rows * len(links) <= _MOST_ENTRIES
        if instance.undrawn or model.technology.is_random or not (is_wanted and is_small):
            return
        matrix = sp.csr_array(model.technology.base[:, links])
        matrix.eliminate_zeros()
        used = np.flatnonzero(np.diff(matrix.indptr))
        if matrix.nnz == len(used):  # each row has one variable, which is its own tender
            return
        rows = matrix[used].toarray()
        leading = rows[np.arange(len(used)), np.abs(rows).argmax(axis=1)]
        factors = np.sign(leading) * 2.0 ** np.round(np.log2(np.abs(leading)))  # round nothing
        distinct, owners = np.unique(rows / factors[:, None] + 0.0, axis=0, return_inverse=True)
        if len(distinct) <= len(links):
            self._rows = np.zeros((len(distinct), model.first.n_columns))
            self._rows[:, links] = distinct
            first = _with_tenders(model.first, self._rows)
            columns = model.first.n_columns + owners.ravel()
            shape = model.second.n_rows, first.n_columns
            technology = ScenarioMatrix.from_entries(shape, used, columns, ScenarioVector(factors))
            self.instance = replace(
                instance, model=altered(model, first=first, technology=technology)
            )

    @property
    def count(self) -> int:
        return len(self._rows)

    def extended(self, x: Array) -> Array:
        return np.append(x, self._rows @ x)


def _with_tenders(first: Stage, rows: Array) -> Stage:
    count = len(rows)
    m, n = first.n_rows + count, first.n_columns + count
    matrix = sp.block_array([[first.matrix.base, None], [rows, -sp.eye_array(count)]])
    ends = {"cost": 0.0, "row_lower": 0.0, "row_upper": 0.0, "lower": -np.inf, "upper": np.inf}
    hessian = first.hessian
    return altered(
        first,
        matrix=as_matrix("matrix", sp.csr_array(matrix), m, n),
        hessian=ScenarioMatrix.from_entries((n, n), hessian.rows, hessian.columns, hessian.entries),
        integer=np.pad(first.integer, (0, count)),
        column_names=None,
        row_names=None,
        **{
            name: ScenarioVector(np.append(getattr(first, name).base, np.full(count, end)))
            for name, end in ends.items()
        },
    )
