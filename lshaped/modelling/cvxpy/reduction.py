"""Presolve a conic form: drop repeated rows, and the auxiliary variables that one row defines.

cvxpy writes `norm(y) <= r` as t ≤ r and ‖y‖ ≤ t. A larger t only helps the cone, so t = r is as
good as any other, and ‖y‖ ≤ r needs neither t nor the row.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from lshaped.model.data import Array, Indices, Mask
from lshaped.modelling.cvxpy.conic_form import ConicForm
from lshaped.modelling.cvxpy.entries import Entries


@dataclass(frozen=True, eq=False)
class Reduction:
    """The rows of `form` are `combination` times the original's. Its z keeps the same order."""

    form: ConicForm
    combination: sp.csr_array
    definitions: Entries  # the rows that were used up, numbered like the `eliminated` columns
    eliminated: Indices
    coefficients: Array  # of those columns in those rows

    def restored(self, z: Array, scenario: int) -> Array:
        """With values for the eliminated columns, which are 0 in `z`."""
        rows = self.definitions.at(scenario, (len(self.eliminated), len(z) + 1))
        whole = z.copy()
        whole[self.eliminated] = -(rows @ np.append(z, 1.0)) / self.coefficients
        return whole


def unreduced(form: ConicForm) -> Reduction:
    nothing = form.matrix.only(np.zeros(len(form.matrix.rows), bool))
    identity = sp.eye_array(form.n_rows, format="csr")
    return Reduction(form, identity, nothing, nothing.columns, nothing.values.base)


def reduced(form: ConicForm) -> Reduction:
    kept = ~_repeated_rows(form)
    matrix = form.matrix.only(kept[form.matrix.rows])
    pivots = _pivots(form, matrix)
    if kept.all() and not len(pivots):
        return unreduced(form)
    rows, columns = matrix.rows[pivots], matrix.columns[pivots]
    coefficients = matrix.values.base[pivots]
    number = np.full(form.size + 1, -1)
    number[columns] = np.arange(len(pivots))
    holders = np.flatnonzero(number[matrix.columns] >= 0)
    used = number[matrix.columns[holders]]
    factors = -matrix.values.base[holders] / coefficients[used]
    additions = sp.csr_array((factors, (matrix.rows[holders], rows[used])), (form.n_rows,) * 2)
    kept[rows] = False
    identity = sp.eye_array(form.n_rows, format="csr")
    combination = (identity + additions)[np.flatnonzero(kept)]
    others = matrix.only(number[matrix.columns] < 0)
    equalities = int(kept[: form.equalities].sum())
    smaller = replace(
        form,
        matrix=others.combined(combination),
        equalities=equalities,
        inequalities=int(kept[: form.n_linear].sum()) - equalities,
        cones=tuple(cone.moved(combination.shape[0] - form.n_rows) for cone in form.cones),
    )
    return Reduction(smaller, combination, others.combined(identity[rows]), columns, coefficients)


def _repeated_rows(form: ConicForm) -> Mask:
    """The equalities and inequalities that an earlier one equals in every scenario."""
    matrix, size = form.matrix, form.n_linear
    weights = np.random.default_rng(0).uniform(1, 2, form.size + 1)
    terms = weights[matrix.columns] * np.nan_to_num(matrix.values.base, posinf=0.0)
    sums = np.bincount(matrix.rows, terms, form.n_rows)[:size]
    keys = sums + 1j * (np.arange(size) < form.equalities)
    _, firsts, groups = np.unique(keys, return_index=True, return_inverse=True)
    # Rows of one variable, with or without a limit, become bounds.
    lengths = np.bincount(matrix.rows[matrix.columns < form.size], minlength=form.n_rows)
    suspects = np.flatnonzero((firsts[groups] != np.arange(size)) & (lengths[:size] > 1))
    is_repeated = np.zeros(form.n_rows, bool)
    if len(suspects):
        identity = sp.eye_array(form.n_rows, format="csr")
        with np.errstate(invalid="ignore"):  # two infinite limits count as different
            differences = matrix.combined(identity[suspects] - identity[firsts[groups[suspects]]])
        is_repeated[np.delete(suspects, differences.rows[differences.values.magnitudes() != 0])] = (
            True
        )
    return is_repeated


def _pivots(form: ConicForm, matrix: Entries) -> Indices:
    """The entries by which an auxiliary column is eliminated. No such row has two of them."""
    rows, columns, width = matrix.rows, matrix.columns, form.size + 1
    is_auxiliary = np.arange(width) < form.size
    for variable, start in form.columns.items():
        is_auxiliary[start : start + variable.size] = False
    for tied in (form.cost.columns, form.hessian.columns, columns[matrix.values.index]):
        is_auxiliary[tied] = False
    if not is_auxiliary.any():
        return np.empty(0, np.int64)
    # An inequality may be made tight if every other row of its column gains by that.
    gains, height = _gains(form, matrix), np.bincount(columns, minlength=width)[columns]
    is_lone_limit = gains * np.bincount(columns, gains, width)[columns] == 2 - height
    is_lone_limit &= np.bincount(columns, gains == 0, width)[columns] == 0
    is_possible = is_auxiliary[columns] & (rows < form.n_linear) & (matrix.values.base != 0)
    is_possible &= (rows < form.equalities) | is_lone_limit
    is_possible &= ~np.isin(rows, rows[np.isinf(matrix.values.magnitudes())])
    # The matrix must not grow.
    length = np.bincount(rows[columns < form.size], minlength=form.n_rows)[rows]
    is_possible &= (length - 1) * (height - 1) < length + height
    pivots = np.flatnonzero(is_possible)
    pivots = pivots[np.argsort(length[pivots], kind="stable")]
    pivots = pivots[np.unique(columns[pivots], return_index=True)[1]]
    rivals = np.bincount(rows[np.isin(columns, columns[pivots])], minlength=form.n_rows)
    return pivots[rivals[rows[pivots]] == 1]


def _gains(form: ConicForm, matrix: Entries) -> Array:
    """1 for an entry whose row or cone still holds as its column rises, −1 as it falls, else 0."""
    every = np.arange(form.n_rows)
    inward, leader = (every >= form.equalities) * 1.0, every.copy()
    for cone in form.cones:
        inward[cone.rows] = cone.interior()
        if cone.kind == "exponential":
            inward[cone.start + 1] = 0.0
        elif cone.kind == "second_order":
            leader[cone.rows] = cone.start
    # A second-order cone holds along a column whose head outweighs its tail.
    values = np.nan_to_num(matrix.values.base, posinf=0.0)
    group = np.unique(leader[matrix.rows] * (form.size + 1) + matrix.columns, return_inverse=True)[
        1
    ]
    is_head = leader[matrix.rows] == matrix.rows
    head = np.bincount(group, values * inward[matrix.rows] * is_head)
    tail = np.bincount(group, np.abs(values) * ~is_head)
    return (np.sign(head) * (np.abs(head) >= tail))[group]
