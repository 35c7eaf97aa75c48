"""A linear or quadratic program with no stages, as a file or a modelling tool gives it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from lshaped.model.convexity import require_convex
from lshaped.model.data import Array, Indices, Mask
from lshaped.model.tolerances import exceeds
from lshaped.model.validation import as_matrix, crossed
from lshaped.smps.integrality import Relax, relaxed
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

    @property
    def open_integers(self) -> Mask:
        """The integer columns, but for those that are fixed at an integer."""
        return self.integer & ~((self.lower == self.upper) & (self.lower == np.round(self.lower)))

    def with_rows(self, rows: Indices) -> "FlatModel":
        return replace(
            self,
            matrix=self.matrix[rows],
            row_lower=self.row_lower[rows],
            row_upper=self.row_upper[rows],
            row_names=[self.row_names[row] for row in rows.tolist()],
        )

    def relaxed(self, relax: Relax, first: Any) -> "FlatModel":
        return replace(self, integer=relaxed(self.integer, relax, first))

    def widened(self, lower: Array, upper: Array) -> "FlatModel":
        """With further continuous columns, which have these bounds, no terms and no names yet."""
        added = len(lower)
        return replace(
            self,
            cost=np.append(self.cost, np.zeros(added)),
            hessian=sp.block_diag([self.hessian, sparse((added, added))], "csr"),
            matrix=sp.hstack([self.matrix, sparse((self.n_rows, added))], "csr"),
            lower=np.append(self.lower, lower),
            upper=np.append(self.upper, upper),
            integer=np.append(self.integer, np.zeros(added, bool)),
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


def is_convex(hessian: sp.csr_array) -> bool:
    try:
        require_convex("hessian", as_matrix("hessian", hessian, *hessian.shape), 1.0)
    except InputError:
        return False
    return True


def sound(model: FlatModel, where: str) -> FlatModel:
    """The model without contradictions that are mere noise.

    Refuses what no solver takes, while the culprit still has the user's own name.
    """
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
    model = _without_noise(model)
    for lower, upper, names in (
        (model.lower, model.upper, columns),
        (model.row_lower, model.row_upper, rows),
    ):
        if (empty := crossed(lower, upper) | np.isnan(lower) | np.isnan(upper)).any():
            at = int(empty.argmax())
            raise InputError(
                f"{where}: the bounds {lower[at]:.12g} and {upper[at]:.12g} of {names[at]!r} "
                "leave it no value"
            )
    return model


def _without_noise(model: FlatModel) -> FlatModel:
    """Bounds that cross by noise meet, and a row of fixed variables that misses by noise holds."""
    lower = _not_just_above(model.lower, model.upper)
    row_lower, row_upper = _not_just_above(model.row_lower, model.row_upper), model.row_upper
    is_fixed = (lower == model.upper) & np.isfinite(lower)
    is_settled = abs(model.matrix) @ ~is_fixed == 0
    if is_settled.any():
        activity = model.matrix @ np.where(is_fixed, lower, 0.0)
        is_met = is_settled & ~exceeds(row_lower, activity) & ~exceeds(activity, row_upper)
        row_lower = np.where(is_met, np.minimum(row_lower, activity), row_lower)
        row_upper = np.where(is_met, np.maximum(row_upper, activity), row_upper)
    return replace(model, lower=lower, row_lower=row_lower, row_upper=row_upper)


def _not_just_above(lower: Array, upper: Array) -> Array:
    return np.where((lower > upper) & ~exceeds(lower, upper), upper, lower)
