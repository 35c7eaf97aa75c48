"""The bounded dual simplex method for min q'y with W y + s = 0, where s is minus the rows.

A change of x moves only bounds, so a scenario's last basis stays dual feasible, and a few pivots
mend it. There is no recovery from numerical trouble here: a library gets that scenario.
"""

from typing import NamedTuple

import numpy as np

from lshaped.kernels.jit import Flags, Ints, Links, Vector, inlined, routine, signed
from lshaped.kernels.linear.basis import (
    BASIC,
    LEAST_PIVOT,
    MAX_UPDATES,
    NEGLIGIBLE,
    Basis,
    Columns,
    backward,
    factorize,
    forward,
    has_room,
    new_basis,
    new_columns,
    replace_column,
    scatter,
)
from lshaped.kernels.scenario import (
    INFEASIBLE,
    SOLVED,
    TOLERANCE,
    UNSOLVED,
    Current,
    Scenarios,
    add_multiple,
    assign,
    dot,
    largest_magnitude,
    proven_violation,
)

AT_LOWER, AT_UPPER, FREE = 1, -1, 2
_FINISHED, _FAILED = -1, -2

_MAX_ROUNDS = 8  # of pivoting, checking and factoring afresh
_BASE_PIVOTS, _PIVOTS_PER_ROW = 200, 10  # several times what a cold start takes
_ZERO_COST = 1e-13  # a reduced cost that is no reason to change bounds
_HARRIS_SLACK = 0.1 * TOLERANCE  # the dual infeasibility that a larger pivot may cost
_PIVOT_SHARE = 0.05  # of the largest tied pivot, below which another is too unstable
_PIVOT_AGREEMENT = 1e-7  # between the pivot from its row and from its column
_LEAST_WEIGHT = 0.1  # keeps an updated steepest-edge weight from cancelling to nothing
_PRIMAL_ROUNDING, _DUAL_ROUNDING = 1e-13, 1e-14  # relative to the largest value
_SCATTER, _PRIORITIES = 40503, 1024  # Knuth's multiplicative hash, for tie-breakers in [1, 2)
_SETUP_WORK, _FACTOR_WORK, _PIVOT_WORK = 4, 12, 3  # for each entry that they go through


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


def new_tableau(data: Scenarios) -> Tableau:
    n, m = len(data.cost.base), len(data.row_lower.base)
    return Tableau(
        new_columns(data),
        new_basis(data),
        np.zeros(1, np.int64),
        np.zeros(1, np.int64),
        np.zeros(1),
        np.zeros(n + m, np.int8),
        *np.zeros((2, n + m + 1), np.uint32),
        *np.zeros((6, n + m)),
        *np.zeros((7, m)),
    )


@routine
def use_slack_basis(data: Scenarios, now: Current, t: Tableau) -> None:
    t.status[:] = BASIC
    t.status[: len(data.cost.base)] = AT_LOWER
    refresh(data, now, t)


@routine
def refresh(data: Scenarios, now: Current, t: Tableau) -> bool:
    """Factor the basis that `status` names, and price it."""
    if not factorize(data, t.columns, t.status, t.basis):
        return False
    t.work[0] += _FACTOR_WORK * _solve_size(t) + len(t.status)
    _price(data, now, t)
    return True


@routine
def _price(data: Scenarios, now: Current, t: Tableau) -> None:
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


@routine
def solve(
    data: Scenarios, now: Current, shift: Vector, t: Tableau, ray: Vector
) -> tuple[int, float]:
    """From a factored and priced basis, return the outcome, and the cost or the violation."""
    _load_bounds(data, now, t)
    t.weights[:], t.tolerance[0] = 1.0, TOLERANCE
    t.work[0] += _SETUP_WORK * len(t.status) + len(now.entries)
    for _ in range(_MAX_ROUNDS):
        if not _place_nonbasics(t) and not _reach_dual_feasibility(data, now, t):
            break
        stuck = _iterate(data, now, t)
        if stuck == _FAILED:
            break
        if stuck == _FINISHED:
            if not _verified(data, now, t):
                if not refresh(data, now, t):
                    break
                continue
            # A penalty of 1e9 turns a violation within the tolerance into an error in the cost.
            value = dot(t.point, now.cost)
            allowed = TOLERANCE * (1 + abs(value)) / (1 + largest_magnitude(t.duals))
            if _total_violation(t) <= allowed:
                return SOLVED, value
            t.tolerance[0] = allowed / len(ray)
            continue
        above = t.basic_values[stuck] > t.basic_upper[stuck]
        ray[:] = 0.0
        add_multiple(ray, 1.0 if above else -1.0, t.inverse_row)
        violation = proven_violation(data, now, shift, ray)
        if violation > 0:
            return INFEASIBLE, violation
        if violation < 0:
            break
        # Infeasible by a rounding error: widen this one bound by as much.
        (t.upper if above else t.lower)[t.basis.head[stuck]] = t.basic_values[stuck]
    return UNSOLVED, 0.0


@routine
def _total_violation(t: Tableau) -> float:
    total = 0.0
    for i in range(len(t.basic_values)):
        value = t.basic_values[i]
        total += max(t.basic_lower[i] - value, value - t.basic_upper[i], 0.0)
    return total


@routine
def _load_bounds(data: Scenarios, now: Current, t: Tableau) -> None:
    n = len(data.cost.base)
    assign(t.lower[:n], now.lower)
    assign(t.upper[:n], now.upper)
    for j in range(n, len(t.lower)):
        t.lower[j], t.upper[j] = -now.upper[j], -now.lower[j]


@routine
def _place_nonbasics(t: Tableau) -> bool:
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


@routine
def _reach_dual_feasibility(data: Scenarios, now: Current, t: Tableau) -> bool:
    """Phase one: every basis is dual feasible for the recession cone within the unit box."""
    for j in range(len(t.lower)):
        t.lower[j] = 0.0 if t.lower[j] > -np.inf else -1.0
        t.upper[j] = 0.0 if t.upper[j] < np.inf else 1.0
    _place_nonbasics(t)
    finished = _iterate(data, now, t) == _FINISHED
    _load_bounds(data, now, t)
    return finished and _place_nonbasics(t)


@routine
def _compute_basics(t: Tableau) -> None:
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


@routine
def _iterate(data: Scenarios, now: Current, t: Tableau) -> int:
    """Return _FINISHED, _FAILED, or a row that no pivot can make feasible."""
    _compute_basics(t)
    seeded = False
    for _ in range(_BASE_PIVOTS + _PIVOTS_PER_ROW * len(t.basic_values)):
        row = _leaving_row(t)
        if row < 0:
            return _FINISHED
        if t.basis.counts[1] >= MAX_UPDATES or not has_room(t.basis):
            if not _refactor(data, now, t):
                return _FAILED
            continue
        if not seeded:
            _seed_priorities(t)
            seeded = True
        sign = 1.0 if t.basic_values[row] > t.basic_upper[row] else -1.0
        touched = _compute_pivot_row(data, now, t, row)
        entering = _ratio_test(t, touched, sign)
        sound = entering >= 0 and _pivot(t, row, entering, touched, sign)
        for j in t.touched[:touched]:
            t.pivot_row[j] = 0.0
        if not sound:
            return row if entering < 0 else _FAILED
    return _FAILED


@routine
def _refactor(data: Scenarios, now: Current, t: Tableau) -> bool:
    """A new factorization permutes the rows, so the weights travel with their variables."""
    for i, j in enumerate(t.basis.head):
        now.scratch[j] = t.weights[i]
    if not (refresh(data, now, t) and has_room(t.basis)):
        return False
    for i, j in enumerate(t.basis.head):
        t.weights[i] = now.scratch[j]
    _compute_basics(t)
    return True


@routine
def _seed_priorities(t: Tableau) -> None:
    """Reduced costs of an infinitesimal perturbation of q, which break the ties that stall."""
    for j in range(len(t.status)):
        t.priority[j] = t.status[j] * (1.0 + (j * _SCATTER % _PRIORITIES) / _PRIORITIES)


@routine
def _leaving_row(t: Tableau) -> int:
    """Dual steepest edge: the largest violation², over the squared norm of its row of B⁻¹."""
    chosen, best, tolerance = -1, 0.0, t.tolerance[0]
    for i in range(len(t.basic_values)):
        value = t.basic_values[i]
        violation = max(t.basic_lower[i] - value, value - t.basic_upper[i])
        if violation > tolerance and violation * violation > best * t.weights[i]:
            chosen, best = i, violation * violation / t.weights[i]
    return chosen


@routine
def _compute_pivot_row(data: Scenarios, now: Current, t: Tableau, row: int) -> int:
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
                t.pivot_row[j] = total if total != 0 else 1e-100  # zero means "not listed"
    return touched


@routine
def _ratio_test(t: Tableau, touched: int, sign: float) -> int:
    """Harris's two passes: find the longest step within tolerance, then its best pivot."""
    count, limit = 0, np.inf
    for j in t.touched[:touched]:
        rate, status = sign * t.pivot_row[j], t.status[j]
        rate = abs(rate) if status == FREE else rate * status
        if rate > LEAST_PIVOT and t.lower[j] < t.upper[j]:
            t.candidates[count] = j
            count += 1
            limit = min(limit, (_dual_slack(t, j) + _HARRIS_SLACK) / rate)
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


@routine
def _pivot(t: Tableau, row: int, entering: int, touched: int, sign: float) -> bool:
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
    t.work[0] += _PIVOT_WORK * (_solve_size(t) + touched)
    return True


@inlined
def _solve_size(t: Tableau) -> int:
    """The entries that a product with B⁻¹ goes through."""
    etas = t.basis.counts[0]
    return len(t.duals) + etas + signed(t.basis.start[etas])


@routine
def _verified(data: Scenarios, now: Current, t: Tableau) -> bool:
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
        _price(data, now, t)
    allowed, faults = TOLERANCE + _DUAL_ROUNDING * largest_magnitude(t.duals), 0
    for j in range(len(t.status)):
        reduced, status = t.reduced[j], t.status[j]
        error = -status * reduced if abs(status) == 1 else abs(reduced)
        faults += (not error <= allowed) & (t.lower[j] < t.upper[j])
    return faults == 0
