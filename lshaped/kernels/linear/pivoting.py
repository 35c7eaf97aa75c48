"""One step of the dual simplex method: choose a row, choose a column, and exchange them."""

import numpy as np

from lshaped.kernels.jit import inlined, signed
from lshaped.kernels.linear.basis import (
    BASIC,
    LEAST_PIVOT,
    NEGLIGIBLE,
    backward,
    forward,
    replace_column,
    scatter,
)
from lshaped.kernels.linear.tableau import AT_LOWER, AT_UPPER, FREE, Tableau, solve_size
from lshaped.kernels.scenario import TOLERANCE, Current, Scenarios, dot

_HARRIS_SLACK = 0.1 * TOLERANCE  # the dual infeasibility that a larger pivot may cost
_PIVOT_SHARE = 0.05  # of the largest tied pivot, below which another is too unstable
_PIVOT_AGREEMENT = 1e-7  # between the pivot from its row and from its column
_LEAST_WEIGHT = 0.1  # keeps an updated steepest-edge weight from cancelling to nothing
_SCATTER, _PRIORITIES = 40503, 1024  # Knuth's multiplicative hash, for tie-breakers in [1, 2)
_CANCELLED = 1e-100  # stands for a zero in the pivot row, where zero means "not listed"
_PIVOT_WORK = 3  # for each entry that a pivot goes through


@inlined
def seed_priorities(t: Tableau) -> None:
    """Reduced costs of an infinitesimal perturbation of q, which break the ties that stall."""
    for j in range(len(t.status)):
        t.priority[j] = t.status[j] * (1.0 + (j * _SCATTER % _PRIORITIES) / _PRIORITIES)


@inlined
def leaving_row(t: Tableau) -> int:
    """Dual steepest edge: the largest violation², over the squared norm of its row of B⁻¹."""
    chosen, best, tolerance = -1, 0.0, t.tolerance[0]
    for i in range(len(t.basic_values)):
        value = t.basic_values[i]
        violation = max(t.basic_lower[i] - value, value - t.basic_upper[i])
        if violation > tolerance and violation * violation > best * t.weights[i]:
            chosen, best = i, violation * violation / t.weights[i]
    return chosen


@inlined
def compute_pivot_row(data: Scenarios, now: Current, t: Tableau, row: int) -> int:
    """α = e_row' B⁻¹ [W I], on the variables listed in `touched`, whose number is returned."""
    n, touched = len(data.cost.base), 0
    t.inverse_row[:] = 0.0
    t.inverse_row[row] = 1.0
    backward(t.basis, t.inverse_row)
    for i, factor in enumerate(t.inverse_row):
        if abs(factor) > NEGLIGIBLE:
            t.pivot_row[n + i], t.touched[touched] = factor, n + i
            touched += 1
            for k in range(data.row_start[i], data.row_start[i + 1]):
                j = data.row_columns[k]
                t.touched[touched] = j
                touched += t.pivot_row[j] == 0
                total = t.pivot_row[j] + factor * now.entries[k]
                t.pivot_row[j] = total if total != 0 else _CANCELLED
    return touched


@inlined
def list_candidates(t: Tableau, touched: int, sign: float) -> int:
    """The variables that could mend the row, whose number is returned."""
    count = 0
    for j in t.touched[:touched]:
        rate, status = sign * t.pivot_row[j], t.status[j]
        rate = abs(rate) if status == FREE else rate * status
        t.candidates[count] = j
        count += (rate > LEAST_PIVOT) & (t.lower[j] < t.upper[j])
    return count


@inlined
def ratio_test(t: Tableau, count: int) -> int:
    """Harris's two passes: find the longest step within tolerance, then its best pivot."""
    limit = np.inf
    for j in t.candidates[:count]:
        limit = min(limit, (_dual_slack(t, j) + _HARRIS_SLACK) / abs(t.pivot_row[j]))
    ties, largest = 0, 0.0
    for j in t.candidates[:count]:
        if _dual_slack(t, j) <= limit * abs(t.pivot_row[j]):
            t.candidates[ties] = j
            ties += 1
            largest = max(largest, abs(t.pivot_row[j]))
    chosen, best = -1, np.inf
    for j in t.candidates[:ties]:
        rate = abs(t.pivot_row[j])
        if rate >= _PIVOT_SHARE * largest and abs(t.priority[j]) < best * rate:
            chosen, best = signed(j), abs(t.priority[j]) / rate
    return chosen


@inlined
def _dual_slack(t: Tableau, j: int) -> float:
    return 0.0 if t.status[j] == FREE else max(t.status[j] * t.reduced[j], 0.0)


@inlined
def exchange(t: Tableau, row: int, entering: int, touched: int, sign: float) -> bool:
    column, leaving = t.entering, t.basis.head[row]
    scatter(t.columns, entering, column)
    forward(t.basis, column, 0)
    pivot = column[row]
    if not abs(pivot - t.pivot_row[entering]) <= _PIVOT_AGREEMENT * abs(pivot):
        return False
    dual_step, priority_step = t.reduced[entering] / pivot, t.priority[entering] / pivot
    for j in t.touched[:touched]:
        t.reduced[j] -= dual_step * t.pivot_row[j]
        t.priority[j] -= priority_step * t.pivot_row[j]
    t.reduced[entering], t.reduced[leaving] = 0.0, -dual_step
    t.priority[entering], t.priority[leaving] = 0.0, -priority_step

    # Forrest and Goldfarb: w_i ← w_i − 2 κ_i τ_i + κ_i² w_row, with τ = B⁻¹ B⁻ᵀ e_row.
    weight = dot(t.inverse_row, t.inverse_row)
    forward(t.basis, t.inverse_row, 0)
    target = t.basic_upper[row] if sign > 0 else t.basic_lower[row]
    step, inverse = (t.basic_values[row] - target) / pivot, 1 / pivot
    for i in range(len(column)):
        t.basic_values[i] -= step * column[i]
        ratio = column[i] * inverse
        updated = t.weights[i] + ratio * (ratio * weight - 2 * t.inverse_row[i])
        t.weights[i] = max(updated, _LEAST_WEIGHT * (1 + ratio * ratio))
    t.weights[row] = weight * inverse * inverse

    t.basic_values[row] = t.point[entering] + step
    t.basic_lower[row], t.basic_upper[row] = t.lower[entering], t.upper[entering]
    t.point[leaving], t.status[leaving] = target, AT_UPPER if sign > 0 else AT_LOWER
    t.status[entering] = BASIC
    replace_column(t.basis, row, entering, column)
    t.basis.counts[1] += 1
    t.pivots[0] += 1
    t.work[0] += _PIVOT_WORK * (solve_size(t) + touched)
    return True
