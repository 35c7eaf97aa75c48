"""Bunching: one optimal basis settles every scenario in which it is primal feasible.

Where only bounds are random, the basic variables and the cost are affine in the random entries ξ.
A pool keeps those affine maps. The basis with the highest cost at ξ is the only one worth a test,
since each one's cost is a lower bound.
"""

from typing import NamedTuple

import numpy as np

from lshaped.kernels.jit import Ints, Matrix, Stack, Vector, inlined, routine
from lshaped.kernels.linear.basis import BASIC, forward, scatter
from lshaped.kernels.linear.tableau import AT_LOWER, AT_UPPER, Tableau
from lshaped.kernels.scenario import (
    TOLERANCE,
    Scenarios,
    Varying,
    add_multiple,
    assign,
    dot,
    largest_magnitude,
)

_MISSES_PER_MATCH = 4  # a match saves about this many searches of the pool
_TIE = 1e-12  # relative, between the costs of two bases
_STEEP_DUAL, _STEEP_CLEARANCE = 100, 1e-6  # see `remember`


class Pool(NamedTuple):
    counts: Ints  # bases held, scenarios matched, scenarios missed
    tests: Ints  # of each basis
    # What each entry of ξ bounds, and on which side.
    variable: Ints
    side: Ints
    entries: Vector  # ξ, with a trailing 1
    costs: Matrix  # entry × basis
    heights: Vector
    margins: Stack  # basis × test × entry: each test needs margin'ξ ≥ 0
    duals: Matrix


def new_pool(data: Scenarios, capacity: int) -> Pool:
    n, m = len(data.cost.base), len(data.row_lower.base)
    fields = (data.lower, data.upper, data.row_lower, data.row_upper)
    sizes = [len(field.positions) for field in fields]
    variable = np.concatenate([field.positions for field in fields]) + np.repeat(
        [0, 0, n, n], sizes
    )
    side = np.repeat([AT_LOWER, AT_UPPER, AT_UPPER, AT_LOWER], sizes)  # s is minus the row
    k = len(variable) + 1
    return Pool(
        np.zeros(3, np.int64),
        np.zeros(capacity, np.int64),
        variable,
        side,
        np.ones(k),
        np.empty((k, capacity)),
        np.empty(capacity),
        np.empty((capacity, 2 * m, k)),
        np.empty((capacity, m)),
    )


@inlined
def is_paying(pool: Pool) -> bool:
    return bool(pool.counts[2] < len(pool.tests) + _MISSES_PER_MATCH * pool.counts[1])


@inlined
def match(data: Scenarios, s: int, pool: Pool) -> int:
    """The basis that is optimal for scenario s, or −1."""
    k = _gather(data.lower, s, pool.entries, 0)
    k = _gather(data.upper, s, pool.entries, k)
    k = _gather(data.row_lower, s, pool.entries, k)
    _gather(data.row_upper, s, pool.entries, k)
    heights = pool.heights[: pool.counts[0]]
    heights[:] = 0.0
    for k, entry in enumerate(pool.entries):
        add_multiple(heights, entry, pool.costs[k])
    top = -np.inf
    for b in range(len(heights)):
        top = max(top, heights[b])
    floor = top - _TIE * abs(top)
    for b in range(len(heights)):
        if heights[b] >= floor and _is_feasible(pool, b):
            pool.counts[1] += 1
            return b
    pool.counts[2] += 1
    return -1


@inlined
def _gather(field: Varying, s: int, entries: Vector, offset: int) -> int:
    for k in range(len(field.positions)):
        entries[offset + k] = field.values[s, k]
    return offset + len(field.positions)


@inlined
def _is_feasible(pool: Pool, b: int) -> bool:
    for test in range(pool.tests[b]):
        if not dot(pool.entries, pool.margins[b, test]) >= -TOLERANCE:
            return False
    return True


@routine
def remember(pool: Pool, t: Tableau, value: float) -> None:
    """Add the optimal basis of the scenario that `match` has just missed."""
    b, n, m = pool.counts[0], len(t.status) - len(t.duals), len(t.duals)
    if b == len(pool.tests) or not np.isfinite(dot(pool.entries, pool.entries)):
        return
    margins, last = pool.margins[b], len(pool.variable)  # rows i and m + i: lower and upper bound
    pool.costs[last, b] = value
    for k, j in enumerate(pool.variable):
        rate = 1.0 if j < n else -1.0
        pool.costs[k, b], t.entering[:] = 0.0, 0.0
        side = t.status[j]
        if side != BASIC and t.lower[j] == t.upper[j]:  # fixed here, but perhaps not elsewhere
            side = AT_UPPER if t.reduced[j] < 0 else AT_LOWER
        if side == pool.side[k]:
            scatter(t.columns, j, t.entering)
            forward(t.basis, t.entering, 0)
            pool.costs[k, b] = rate * t.reduced[j]
            pool.costs[last, b] -= pool.costs[k, b] * pool.entries[k]
        for i in range(m):
            margins[i, k], margins[m + i, k] = -rate * t.entering[i], rate * t.entering[i]
            if t.basis.head[i] == j:
                margins[i if pool.side[k] == AT_LOWER else m + i, k] -= pool.side[k] * rate
    # Where the cost is steep, a scenario at the basis's edge needs the simplex method's care.
    tests, clearance = 0, _STEEP_CLEARANCE if largest_magnitude(t.duals) > _STEEP_DUAL else 0.0
    for test in range(2 * m):
        i = test % m
        value = t.basic_values[i]
        margin = value - t.basic_lower[i] if test < m else t.basic_upper[i] - value
        slopes = margins[test, :last]
        if margin == np.inf or dot(slopes, slopes) == 0:
            continue
        margins[test, last] = margin - dot(slopes, pool.entries) - clearance
        assign(margins[tests], margins[test])
        tests += 1
    assign(pool.duals[b], t.duals)
    pool.tests[b], pool.counts[0] = tests, b + 1
