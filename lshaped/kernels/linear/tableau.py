"""A basis of min q'y with W y + s = 0, and the point and prices that follow from it.

The slacks s are minus the rows, so every variable has bounds and nothing else does.
"""

from typing import NamedTuple

import numpy as np

from lshaped.kernels.jit import Flags, Ints, Links, Vector, inlined, routine, signed
from lshaped.kernels.linear.basis import (
    BASIC,
    Basis,
    Columns,
    backward,
    factorize,
    forward,
    new_basis,
    new_columns,
)
from lshaped.kernels.scenario import (
    TOLERANCE,
    Current,
    Scenarios,
    assign,
    dot,
    largest_magnitude,
)

AT_LOWER, AT_UPPER, FREE = 1, -1, 2

_ZERO_COST = 1e-13  # a reduced cost that is no reason to change bounds
_PRIMAL_ROUNDING, _DUAL_ROUNDING = 1e-13, 1e-14  # relative to the largest value
_FACTOR_WORK = 12  # for each entry of the factors
_DENSE_GAIN = 8  # entries of a dense inverse that cost as much as one of an eta matrix


class Tableau(NamedTuple):
    columns: Columns
    basis: Basis
    pivots: Ints  # one entry: since the duals were last computed afresh
    work: Ints  # one entry: counted so far
    tolerance: Vector  # one entry: how far a basic variable may lie beyond its bounds
    status: Flags
    touched: Links
    candidates: Links
    # By variable: y, then s.
    lower: Vector
    upper: Vector
    point: Vector
    reduced: Vector
    pivot_row: Vector
    priority: Vector
    # By row.
    duals: Vector
    basic_values: Vector
    basic_lower: Vector
    basic_upper: Vector
    weights: Vector
    inverse_row: Vector
    entering: Vector


def new_tableau(data: Scenarios, is_dense: bool = False) -> Tableau:
    n, m = len(data.cost.base), len(data.row_lower.base)
    return Tableau(
        new_columns(data),
        new_basis(data, is_dense),
        np.zeros(1, np.int64),
        np.zeros(1, np.int64),
        np.zeros(1),
        np.zeros(n + m, np.int8),
        *np.zeros((2, n + m + 1), np.uint32),
        *np.zeros((6, n + m)),
        *np.zeros((7, m)),
    )


@routine
def use_slack_basis(t: Tableau) -> None:
    t.status[:] = BASIC
    t.status[: len(t.status) - len(t.duals)] = AT_LOWER


@routine
def refresh(data: Scenarios, now: Current, t: Tableau) -> bool:
    """Factor the basis that `status` names, and price it."""
    if not factorize(data, t.columns, t.status, t.basis):
        return False
    t.work[0] += _FACTOR_WORK * solve_size(t) + len(t.status)
    price(data, now, t)
    return True


@inlined
def price(data: Scenarios, now: Current, t: Tableau) -> None:
    """π = B⁻ᵀ q_B and d = q − [W I]'π."""
    n = len(data.cost.base)
    for i, j in enumerate(t.basis.head):
        t.duals[i] = now.cost[j]
    backward(t.basis, t.duals)
    assign(t.reduced, now.cost)
    for i, dual in enumerate(t.duals):
        if dual != 0:
            t.reduced[n + i] = -dual
            for k in range(data.row_start[i], data.row_start[i + 1]):
                t.reduced[data.row_columns[k]] -= dual * now.entries[k]
    t.pivots[0] = 0


@inlined
def load_bounds(data: Scenarios, now: Current, t: Tableau) -> None:
    n = len(data.cost.base)
    assign(t.lower[:n], now.lower)
    assign(t.upper[:n], now.upper)
    for j in range(n, len(t.lower)):
        t.lower[j], t.upper[j] = -now.upper[j], -now.lower[j]


@inlined
def place_nonbasics(t: Tableau) -> bool:
    """Put each nonbasic variable on the bound that its reduced cost asks for, if there is one."""
    feasible = True
    for j in range(len(t.status)):
        if t.status[j] == BASIC:
            continue
        reduced, has_lower, has_upper = t.reduced[j], t.lower[j] > -np.inf, t.upper[j] < np.inf
        if has_lower and has_upper:
            high = reduced < 0 if abs(reduced) > _ZERO_COST else t.status[j] == AT_UPPER
            t.status[j] = AT_UPPER if high else AT_LOWER
        else:
            t.status[j] = AT_LOWER if has_lower else AT_UPPER if has_upper else FREE
            if (reduced > TOLERANCE and not has_lower) or (reduced < -TOLERANCE and not has_upper):
                feasible = False
    return feasible


@inlined
def compute_basics(t: Tableau) -> None:
    """x_B = −B⁻¹ N x_N."""
    columns, values = t.columns, t.basic_values
    n = len(columns.start) - 1
    for j in range(len(t.status)):
        status = t.status[j]
        t.point[j] = t.lower[j] if status == AT_LOWER else t.upper[j] if status == AT_UPPER else 0.0
    for i in range(len(values)):
        values[i] = -t.point[n + i]
    for j in range(n):
        if t.point[j] != 0:
            for k in range(columns.start[j], columns.start[j + 1]):
                values[columns.rows[k]] -= columns.entries[k] * t.point[j]
    forward(t.basis, values, 0)
    for i, j in enumerate(t.basis.head):
        t.basic_lower[i], t.basic_upper[i] = t.lower[j], t.upper[j]


@inlined
def solve_size(t: Tableau) -> int:
    """The entries that a product with B⁻¹ goes through."""
    etas = t.basis.counts[0]
    return len(t.duals) + etas + signed(t.basis.start[etas]) + t.basis.inverse.size // _DENSE_GAIN


@inlined
def total_violation(t: Tableau) -> float:
    total = 0.0
    for i in range(len(t.basic_values)):
        value = t.basic_values[i]
        total += max(t.basic_lower[i] - value, value - t.basic_upper[i], 0.0)
    return total


@inlined
def is_verified(data: Scenarios, now: Current, t: Tableau) -> bool:
    """Check the rows and the reduced costs against the data, since updates let errors grow."""
    n, columns, residual = len(data.cost.base), t.columns, t.entering
    for i, j in enumerate(t.basis.head):
        t.point[j] = t.basic_values[i]
    assign(residual, t.point[n:])
    for j in range(n):
        if t.point[j] != 0:
            for k in range(columns.start[j], columns.start[j + 1]):
                residual[columns.rows[k]] += columns.entries[k] * t.point[j]
    allowed = TOLERANCE + _PRIMAL_ROUNDING * largest_magnitude(t.basic_values)
    if not dot(residual, residual) <= allowed * allowed * len(residual):
        return False
    if t.pivots[0]:
        price(data, now, t)
    allowed, faults = TOLERANCE + _DUAL_ROUNDING * largest_magnitude(t.duals), 0
    for j in range(len(t.status)):
        reduced, status = t.reduced[j], t.status[j]
        error = -status * reduced if abs(status) == 1 else abs(reduced)
        faults += (not error <= allowed) & (t.lower[j] < t.upper[j])
    return faults == 0
