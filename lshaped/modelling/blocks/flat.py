"""A linear or quadratic program with no stages, as a file or a modelling tool gives it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from lshaped.model.data import Array, Indices, Mask
from lshaped.model.validation import crossed
from lshaped.support.errors import InputError


@dataclass(frozen=True, eq=False)
class FlatModel:
    """Optimise constant + cost'z + ½ z'hessian z, with row_lower ≤ matrix z ≤ row_upper."""

    sense: str
    constant: float
    cost: Array
    hessian: sp.csr_array  # both triangles
    matrix: sp.csr_array  # with sorted indices and no stored zeros
    row_lower: Array
    row_upper: Array
    lower: Array
    upper: Array
    integer: Mask
    column_names: Sequence[str]
    row_names: Sequence[str]

    @property
    def n_rows(self) -> int:
        return len(self.row_lower)

    @property
    def n_columns(self) -> int:
        return len(self.cost)

    def with_rows(self, rows: Indices) -> "FlatModel":
        return replace(
            self,
            matrix=self.matrix[rows],
            row_lower=self.row_lower[rows],
            row_upper=self.row_upper[rows],
            row_names=[self.row_names[row] for row in rows.tolist()],
        )

    def with_columns(self, columns: Indices) -> "FlatModel":
        return replace(
            self,
            cost=self.cost[columns],
            hessian=self.hessian[columns][:, columns],
            matrix=self.matrix[:, columns].sorted_indices(),
            lower=self.lower[columns],
            upper=self.upper[columns],
            integer=self.integer[columns],
            column_names=[self.column_names[column] for column in columns.tolist()],
        )


def sparse(shape: tuple[int, int], rows: Any = (), columns: Any = (), values: Any = ()) -> Any:
    """A matrix in the form that `FlatModel` wants. Repeated entries add up."""
    if not len(values):
        return sp.csr_array(shape)
    where = np.asarray(rows, np.int64), np.asarray(columns, np.int64)
    matrix = sp.csr_array((np.asarray(values, float), where), shape)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix


def hessian_of(size: int, left: Any, right: Any, coefficients: Any) -> sp.csr_array:
    """The H for which ½ z'Hz is the sum of coefficient × z[left] × z[right]."""
    half = sparse((size, size), left, right, coefficients)
    return half + half.T if half.nnz else half


def entry_rows(matrix: sp.csr_array) -> Indices:
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def require_sound(model: FlatModel, where: str) -> None:
    """Refuse what no solver takes, while the culprit still has the user's own name."""
    columns, rows = model.column_names, model.row_names
    faults = [
        (np.flatnonzero(~np.isfinite(model.cost)), columns, "the cost of"),
        (model.hessian.indices[~np.isfinite(model.hessian.data)], columns, "a quadratic term of"),
        (entry_rows(model.matrix)[~np.isfinite(model.matrix.data)], rows, "a coefficient of"),
    ]
    for positions, names, noun in faults:
        if len(positions):
            raise InputError(f"{where}: {noun} {names[positions[0]]!r} is not a finite number")
    if not np.isfinite(model.constant):
        raise InputError(f"{where}: the objective's constant is not a finite number")
    for lower, upper, names in (
        (model.lower, model.upper, columns),
        (model.row_lower, model.row_upper, rows),
    ):
        if (empty := crossed(lower, upper) | np.isnan(lower) | np.isnan(upper)).any():
            at = int(empty.argmax())
            raise InputError(
                f"{where}: the bounds {lower[at]:g} and {upper[at]:g} of {names[at]!r} "
                "leave it no value"
            )
