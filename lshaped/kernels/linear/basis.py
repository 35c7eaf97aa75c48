"""The inverse of a simplex basis of [W I], as a product of sparse elementary (eta) matrices.

A small basis with dense rows, as cuts are, is quicker with the product multiplied out.
"""

from typing import NamedTuple

import numpy as np

from lshaped.kernels.jit import Flags, Ints, Links, Matrix, Vector, inlined, routine, signed
from lshaped.kernels.linear import dense
from lshaped.kernels.scenario import Scenarios

BASIC = 0
MAX_UPDATES = 64  # between factorizations: longer products cost more than they save
NEGLIGIBLE = 1e-14  # an entry of B⁻¹ times a scaled column that is only rounding
LEAST_PIVOT = 1e-9
_LEAST_DATA_PIVOT = 1e-11  # for an entry of W itself, which has no rounding error
_ROOM_PER_ROW = 200  # entries of fill; a basis that needs more is left to a library
_DENSE_ROW = 20  # rows with more entries are all equally poor pivots


class Columns(NamedTuple):
    """W by columns. `source` is each entry's place in the order by rows."""

    start: Links
    rows: Links
    source: Links
    entries: Vector


class Basis(NamedTuple):
    head: Ints  # the basic variable of each row; n + i is the slack of row i
    counts: Ints  # eta matrices in all, and updates since the factorization
    start: Links
    pivot_row: Links
    pivot_inverse: Vector
    rows: Links
    entries: Vector
    inverse: Matrix  # B⁻ᵀ in full, in place of the eta matrices; or empty
    # For the factorization alone.
    row_count: Ints
    column_count: Ints
    queue: Ints
    late: Ints
    column: Vector
    product: Vector  # with the dense inverse


def new_columns(data: Scenarios) -> Columns:
    n, m = len(data.cost.base), len(data.row_lower.base)
    source = np.argsort(data.row_columns, kind="stable")
    start = np.searchsorted(data.row_columns[source], np.arange(n + 1))
    rows = np.repeat(np.arange(m), np.diff(data.row_start))[source]
    links = [array.astype(np.uint32) for array in (start, rows, source)]
    return Columns(links[0], links[1], links[2], data.entries.base[source])


def new_basis(data: Scenarios, is_dense: bool) -> Basis:
    n, m = len(data.cost.base), len(data.row_lower.base)
    etas, room = (
        m + MAX_UPDATES + 2,
        len(data.row_columns) + m * (min(m, _ROOM_PER_ROW) + MAX_UPDATES + 2),
    )
    return Basis(
        np.zeros(m, np.int64),
        np.zeros(2, np.int64),
        np.zeros(etas, np.uint32),
        np.zeros(etas, np.uint32),
        np.zeros(etas),
        np.empty(room, np.uint32),
        np.empty(room),
        np.empty((m, m) if is_dense else (0, 0)),
        np.zeros(m, np.int64),
        np.zeros(n, np.int64),
        np.zeros(n + m, np.int64),
        np.zeros(m, np.int64),
        np.zeros(m),
        np.zeros(m),
    )


@routine
def forward(basis: Basis, vector: Vector, first: int) -> None:
    """vector ← B⁻¹ vector, from eta matrix `first` on."""
    if len(basis.inverse):
        dense.forward(basis.inverse, vector, basis.product)
    for e in range(first, basis.counts[0]):
        row = basis.pivot_row[e]
        if vector[row] != 0:
            value = vector[row] * basis.pivot_inverse[e]
            vector[row] = value
            for k in range(basis.start[e], basis.start[e + 1]):
                vector[basis.rows[k]] -= basis.entries[k] * value


@routine
def backward(basis: Basis, vector: Vector) -> None:
    """vector ← B⁻ᵀ vector."""
    if len(basis.inverse):
        dense.backward(basis.inverse, vector, basis.product)
    for e in range(basis.counts[0] - 1, -1, -1):
        row = basis.pivot_row[e]
        value = vector[row]
        k, end = basis.start[e], basis.start[e + 1]
        while k < end:  # most etas are too short for SIMD to pay
            value -= basis.entries[k] * vector[basis.rows[k]]
            k = np.uint32(k + 1)
        vector[row] = value * basis.pivot_inverse[e]


@routine
def scatter(columns: Columns, j: int, vector: Vector) -> None:
    """vector ← column j of [W I]."""
    n = len(columns.start) - 1
    vector[:] = 0.0
    if j >= n:
        vector[j - n] = 1.0
    else:
        for k in range(columns.start[j], columns.start[j + 1]):
            vector[columns.rows[k]] = columns.entries[k]


@inlined
def has_room(basis: Basis) -> bool:
    return bool(basis.start[basis.counts[0]] + len(basis.head) <= len(basis.rows))


@routine
def replace_column(basis: Basis, row: int, j: int, column: Vector) -> None:
    """Make variable j basic in `row`, where `column` is B⁻¹ times its column."""
    if len(basis.inverse):
        dense.update(basis.inverse, row, column)
        basis.head[row] = j
        return
    end = signed(basis.start[basis.counts[0]])
    for i in range(len(column)):
        if abs(column[i]) > NEGLIGIBLE and i != row:
            basis.rows[end], basis.entries[end] = i, column[i]
            end += 1
    _close_eta(basis, row, j, column[row], end)


@inlined
def _close_eta(basis: Basis, row: int, j: int, pivot: float, end: int) -> None:
    e = basis.counts[0]
    basis.pivot_row[e], basis.pivot_inverse[e], basis.start[e + 1] = row, 1 / pivot, end
    basis.head[row], basis.counts[0] = j, e + 1


@inlined
def _copy_column(basis: Basis, columns: Columns, row: int, j: int) -> bool:
    """An eta for a column that no earlier eta changes. False if its pivot vanishes."""
    end, pivot = signed(basis.start[basis.counts[0]]), 0.0
    for k in range(columns.start[j], columns.start[j + 1]):
        if columns.rows[k] == row:
            pivot = columns.entries[k]
        else:
            basis.rows[end], basis.entries[end] = columns.rows[k], columns.entries[k]
            end += 1
    _close_eta(basis, row, j, pivot, end)
    return abs(pivot) > _LEAST_DATA_PIVOT


@routine
def factorize(data: Scenarios, columns: Columns, status: Flags, basis: Basis) -> bool:
    """Order the basis into a triangle around a small bump, since only the bump fills in.

    While this runs, an open row has head −1, and an open column has a positive count.
    """
    n, m = len(basis.column_count), len(basis.head)
    basis.counts[:] = 0
    for i in range(m):
        basis.head[i] = n + i if status[n + i] == BASIC else -1
        basis.row_count[i] = 0
    queued = 0
    for j in range(n):
        count = 0
        if status[j] == BASIC:
            for k in range(columns.start[j], columns.start[j + 1]):
                count += basis.head[columns.rows[k]] < 0
                basis.row_count[columns.rows[k]] += 1
            if count == 1:
                basis.queue[queued] = j
                queued += 1
        basis.column_count[j] = count
    if len(basis.inverse):
        dense.reset(basis.inverse)
        return _eliminate_bump(columns, basis) and _is_complete(basis)
    late = _peel_columns(data, columns, basis, queued)
    sound = _peel_rows(data, columns, basis) and _eliminate_bump(columns, basis)
    for position in range(late - 1, -1, -1):
        row = basis.late[position]
        sound = sound and has_room(basis) and _copy_column(basis, columns, row, basis.head[row])
    return sound and _is_complete(basis)


@routine
def _is_complete(basis: Basis) -> bool:
    open_rows = 0
    for j in basis.head:
        open_rows += j < 0
    return open_rows == 0


@routine
def _peel_columns(data: Scenarios, columns: Columns, basis: Basis, queued: int) -> int:
    """Set aside the columns with one open row. Their etas come last, in reverse."""
    late = 0
    while queued:
        queued -= 1
        j = basis.queue[queued]
        if basis.column_count[j] != 1:
            continue
        k = signed(columns.start[j])
        while basis.head[columns.rows[k]] >= 0:
            k += 1
        row = columns.rows[k]
        basis.head[row], basis.late[late] = j, row
        late += 1
        for k in range(data.row_start[row], data.row_start[row + 1]):
            other = data.row_columns[k]
            basis.column_count[other] -= 1
            if basis.column_count[other] == 1:
                basis.queue[queued] = other
                queued += 1
    return late


@routine
def _peel_rows(data: Scenarios, columns: Columns, basis: Basis) -> bool:
    """Pivot on the rows with one open column."""
    queued = 0
    for i in range(len(basis.head)):
        if basis.head[i] < 0 and basis.row_count[i] == 1:
            basis.queue[queued] = i
            queued += 1
    while queued:
        queued -= 1
        row = basis.queue[queued]
        if basis.row_count[row] != 1:
            return False
        k = signed(data.row_start[row])
        while basis.column_count[data.row_columns[k]] <= 0:
            k += 1
        j = signed(data.row_columns[k])
        basis.column_count[j] = 0
        if not _copy_column(basis, columns, row, j):
            return False
        for k in range(columns.start[j], columns.start[j + 1]):
            other = columns.rows[k]
            basis.row_count[other] -= 1
            if basis.row_count[other] == 1 and basis.head[other] < 0:
                basis.queue[queued] = other
                queued += 1
    return True


@routine
def _eliminate_bump(columns: Columns, basis: Basis) -> bool:
    """Gauss–Jordan on the rest: short columns first, each on a sparse row with a large pivot."""
    first, column, size = basis.counts[0], basis.column, 0
    for j in range(len(basis.column_count)):
        if basis.column_count[j] > 0:
            place = size
            while place and basis.column_count[basis.queue[place - 1]] > basis.column_count[j]:
                basis.queue[place] = basis.queue[place - 1]
                place -= 1
            basis.queue[place] = j
            size += 1
    for j in basis.queue[:size]:
        scatter(columns, j, column)
        forward(basis, column, first)
        row, best = -1, 0.0
        for i in range(len(column)):
            if abs(column[i]) > LEAST_PIVOT and basis.head[i] < 0:
                merit = abs(column[i]) / min(max(basis.row_count[i], 1), _DENSE_ROW)
                if merit > best:
                    row, best = i, merit
        if row < 0 or not has_room(basis):
            return False
        replace_column(basis, row, j, column)
        for k in range(columns.start[j], columns.start[j + 1]):
            basis.row_count[columns.rows[k]] -= 1
    return True
