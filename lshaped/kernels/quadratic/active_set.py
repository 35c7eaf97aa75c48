"""Goldfarb and Idnani's dual method, on a problem reduced to its multipliers.

Find u with lower ≤ v = v0 + M u ≤ upper, where u ≥ 0 at a lower bound, u ≤ 0 at an upper bound,
and u = 0 elsewhere. M is positive semidefinite. The method keeps a Cholesky factor L of M on the
active set A.
"""

from typing import NamedTuple

import numpy as np

from lshaped.kernels.jit import Flags, Ints, Matrix, Vector, inlined, routine
from lshaped.kernels.scenario import TOLERANCE, add_multiple, assign, dot

FINISHED, FAILED = -1, -2
_DEPENDENT = 1e-11  # a pivot below this share of its diagonal entry
_BASE_STEPS, _STEPS_PER_CONSTRAINT = 20, 5  # several times what a cold start takes
_VIOLATED = 0.1 * TOLERANCE  # leaves room for rounding before the answer is checked
_LEAST_RATE = 1e-11  # of a multiplier that can block a step
_TINY = 1e-200  # keeps a quotient finite
DENSE_SPEED = 4  # entries of a dense row for each unit of work


class ActiveSet(NamedTuple):
    size: Ints  # one entry: that of A
    work: Ints  # one entry: counted so far
    members: Ints
    side: Flags  # +1 at the lower bound, −1 at the upper, 0 if not in A
    factor: Matrix
    multipliers: Vector  # in the order of `members`
    direction: Vector  # M_AA⁻¹ M_Aj for the entering constraint j
    start: Vector  # v0
    values: Vector  # v
    lower: Vector
    upper: Vector


def new_active_set(size: int) -> ActiveSet:
    return ActiveSet(
        np.zeros(1, np.int64),
        np.zeros(1, np.int64),
        np.zeros(size, np.int64),
        np.zeros(size, np.int8),
        np.zeros((size + 1, size + 1)),
        *np.zeros((6, size)),
    )


@routine
def factorize(m: Matrix, active: ActiveSet) -> None:
    """Build L for the constraints marked in `side`, and unmark the dependent ones.

    It goes by columns, whose entries do not wait for one another as those of a row do.
    """
    members, factor, size, a = active.members, active.factor, 0, 0
    for j in range(len(m)):
        members[size] = j
        size += active.side[j] != 0
    while a < size:
        j, row = members[a], factor[a, :a]
        pivot = m[j, j] - dot(row, row)
        if pivot > _DEPENDENT * m[j, j]:
            factor[a, a] = np.sqrt(pivot)
            inverse = 1 / factor[a, a]
            for b in range(a + 1, size):
                factor[b, a] = (m[j, members[b]] - dot(row, factor[b])) * inverse
            a += 1
        else:
            size -= 1
            active.side[j], members[a] = 0, members[size]
            assign(row, factor[size])
    active.size[0] = size


@routine
def warm_start(m: Matrix, active: ActiveSet) -> None:
    """Shrink the marked set until its multipliers have the right signs."""
    for j in range(len(m)):
        if active.side[j] and not np.isfinite(_bound(active, j)):
            active.side[j] = 0
    factorize(m, active)
    shrinking = True
    while shrinking:
        u = active.multipliers[: active.size[0]]
        for a in range(len(u)):
            u[a] = _bound(active, active.members[a]) - active.start[active.members[a]]
        solve_lower(active.factor, u)
        _solve_upper(active.factor, u)
        shrinking = False
        for a in range(len(u) - 1, -1, -1):
            if u[a] * active.side[active.members[a]] < 0:
                _drop(active, a)
                shrinking = True


@routine
def iterate(m: Matrix, active: ActiveSet) -> int:
    """Return FINISHED, FAILED, or a constraint that cannot be met (see `direction` for the ray)."""
    for _ in range(_BASE_STEPS + _STEPS_PER_CONSTRAINT * len(m)):
        active.work[0] += len(m) * (active.size[0] + DENSE_SPEED) // DENSE_SPEED
        active.work[0] += active.size[0] * active.size[0]
        assign(active.values, active.start)
        for a in range(active.size[0]):
            add_multiple(active.values, active.multipliers[a], m[active.members[a]])
        j = _most_violated(m, active)
        if j < 0:
            return FINISHED
        if not _enter(m, active, j):
            return j
    return FAILED


@routine
def _most_violated(m: Matrix, active: ActiveSet) -> int:
    chosen, best = -1, 0.0
    for j in range(len(m)):
        value = active.values[j]
        violation = max(active.lower[j] - value, value - active.upper[j])
        if violation > _VIOLATED * (1 + abs(value)) and not active.side[j]:
            score = violation * violation / (m[j, j] + _TINY)
            if score > best:
                chosen, best = j, score
    return chosen


@routine
def _enter(m: Matrix, active: ActiveSet, j: int) -> bool:
    """Raise |u_j| until j holds, and drop each member whose multiplier reaches 0 on the way."""
    sign = 1 if active.values[j] < active.lower[j] else -1
    violation = max(active.lower[j] - active.values[j], active.values[j] - active.upper[j])
    grown = 0.0
    while True:
        pivot = _border(m, active, j)
        direction = active.direction[: active.size[0]]
        assign(direction, active.factor[len(direction)])
        _solve_upper(active.factor, direction)
        step, blocking = (violation / pivot if pivot > 0 else np.inf), -1
        for a in range(len(direction)):
            side = active.side[active.members[a]]
            rate = sign * side * direction[a]
            if rate > _LEAST_RATE and side * active.multipliers[a] < step * rate:
                step, blocking = side * active.multipliers[a] / rate, a
        if step == np.inf:
            return False
        add_multiple(active.multipliers[: len(direction)], -sign * step, direction)
        grown += step
        violation -= step * pivot
        if blocking < 0:
            k = len(direction)
            active.side[j], active.members[k], active.multipliers[k] = sign, j, sign * grown
            active.factor[k, k], active.size[0] = np.sqrt(pivot), k + 1
            return True
        _drop(active, blocking)


@inlined
def _bound(active: ActiveSet, j: int) -> float:
    return active.lower[j] if active.side[j] > 0 else active.upper[j]


@inlined
def _border(m: Matrix, active: ActiveSet, j: int) -> float:
    """Put w = L⁻¹ M_Aj in the next row of L. Return M_jj − w'w, or 0 if j depends on A."""
    row = active.factor[active.size[0], : active.size[0]]
    for a in range(len(row)):
        row[a] = m[j, active.members[a]]
    solve_lower(active.factor, row)
    pivot = m[j, j] - dot(row, row)
    return pivot if pivot > _DEPENDENT * m[j, j] else 0.0


@routine
def _drop(active: ActiveSet, position: int) -> None:
    """Delete a row of L, and make it triangular again by Givens rotations."""
    k, factor = active.size[0] - 1, active.factor
    active.side[active.members[position]], active.size[0] = 0, k
    for a in range(position, k):
        active.members[a], active.multipliers[a] = active.members[a + 1], active.multipliers[a + 1]
        assign(factor[a, : a + 2], factor[a + 1])
    for a in range(position, k):
        length = np.sqrt(factor[a, a] ** 2 + factor[a, a + 1] ** 2)
        cosine, sine = factor[a, a] / length, factor[a, a + 1] / length
        for i in range(a, k):
            left, right = factor[i, a], factor[i, a + 1]
            factor[i, a], factor[i, a + 1] = (
                cosine * left + sine * right,
                cosine * right - sine * left,
            )


@inlined
def solve_lower(factor: Matrix, vector: Vector) -> None:
    for i in range(len(vector)):
        vector[i] = (vector[i] - dot(vector[:i], factor[i])) * (1 / factor[i, i])


@routine
def _solve_upper(factor: Matrix, vector: Vector) -> None:
    for i in range(len(vector) - 1, -1, -1):
        vector[i] *= 1 / factor[i, i]
        add_multiple(vector[:i], -vector[i], factor[i])
