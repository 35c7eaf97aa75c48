"""Bracket each scenario's envelope at a point, and say which MIP would narrow the bracket."""

from typing import NamedTuple

import numpy as np

from lshaped.kernels.envelope import memory, mixture
from lshaped.kernels.envelope.memory import Memory
from lshaped.kernels.envelope.mixture import MISS, Mixture
from lshaped.kernels.jit import Flags, Ints, Matrix, Vector, entry_point, routine
from lshaped.kernels.scenario import Current, Scenarios, assign, dot, load_scenario
from lshaped.model.tolerances import SOLVER_TOLERANCE

CLOSED, OPEN, OUTSIDE = 0, 1, 2  # the last: no known mixture reaches the point, at any fair price

# The trust region of the prices, in units of the box and of the largest cost. It only grows.
_FIRST_RADIUS, _LAST_RADIUS = 1e-2, 1e3
_GROWTH, _GROWTH_AT_ITS_EDGE = 2.0, 16.0
_GAP_SHARE = 0.1  # for the mixture's own error
_ENTRY_WORK = 3


class Query(NamedTuple):
    point: Vector
    lower: Vector
    upper: Vector
    units: Vector  # the widths of the box, kept above zero
    is_integer: Flags
    gap: float
    cost_size: float


class Brackets(NamedTuple):
    """By scenario."""

    states: Flags
    radii: Vector
    intercepts: Vector  # of the best cut. It is −inf if there is none, and +inf in an empty box
    slopes: Matrix
    prices: Matrix  # for the next MIP,
    cutoffs: Vector  # and the priced cost of the best known solution
    # By copy: the mean distance from the point to the mixture's solutions, and its nearest sides.
    distances: Matrix
    below: Matrix
    above: Matrix
    # The box of the solution with the most weight.
    lower: Matrix
    upper: Matrix


@entry_point
def bracket(known: Memory, which: Ints, query: Query, m: Mixture, out: Brackets) -> int:
    """Returns the work. A scenario with no cut keeps the prices that it has."""
    known.time[0] += 1
    entries = 0
    for s in which:
        height = _best_cut(known, s, query, out)
        count = mixture.gather(
            known.solutions, s, query.point, query.lower, query.upper, query.units, m
        )
        entries += len(m.slots) + known.slopes.shape[1]
        out.states[s], out.cutoffs[s] = CLOSED if height == np.inf else OPEN, np.inf
        out.distances[s], out.below[s], out.above[s] = 0.0, -np.inf, np.inf
        out.lower[s], out.upper[s] = -np.inf, np.inf
        if count and np.isfinite(height):
            entries += (count + len(m.basic)) * _mix(s, count, height, query, m, out)
            _describe(known, s, query, m, out)
    return _ENTRY_WORK * entries * len(m.basic)


@routine
def _best_cut(known: Memory, s: int, query: Query, out: Brackets) -> float:
    cuts, chosen, best = known.cuts, -1, -np.inf
    for k in range(cuts.used.shape[1]):
        if memory.covers(cuts, s, k, query.lower, query.upper):
            height = cuts.values[s, k] + dot(known.slopes[s, k], query.point)
            if height > best:
                chosen, best = k, height
    out.intercepts[s] = -np.inf
    if chosen >= 0:
        cuts.used[s, chosen], out.intercepts[s] = known.time[0], cuts.values[s, chosen]
        assign(out.slopes[s], known.slopes[s, chosen])
        assign(out.prices[s], known.slopes[s, chosen])
    return best


@routine
def _mix(s: int, count: int, height: float, query: Query, m: Mixture, out: Brackets) -> int:
    """Find the prices near the best cut's that promise the most. Returns the pivots."""
    size, pivots = query.cost_size, 0
    for k in range(count):
        size = max(size, abs(m.costs[k]))
    for j in range(len(m.center)):
        m.center[j] = out.slopes[s, j] * query.units[j]
    gap = max(query.gap, SOLVER_TOLERANCE * size)
    while True:
        radius = min(max(out.radii[s], _FIRST_RADIUS), _LAST_RADIUS)
        promised, steps = mixture.minimize(m, count, radius * size, _GAP_SHARE * gap)
        pivots, missed = pivots + steps + 1, 0.0
        for i in range(len(m.basic)):
            missed += m.weights[i] * (m.basic[i] == MISS)
        is_reached = missed <= SOLVER_TOLERANCE
        if promised > height + gap:
            out.radii[s] = radius if is_reached else _GROWTH * radius
            break
        if is_reached or radius == _LAST_RADIUS:
            out.states[s] = CLOSED if is_reached else OUTSIDE
            return pivots
        out.radii[s] = _GROWTH_AT_ITS_EDGE * radius
    for j in range(len(m.center)):
        is_free = query.lower[j] < query.upper[j]
        out.prices[s, j] = m.duals[j] / query.units[j] if is_free else 0.0
    out.cutoffs[s] = promised - dot(out.prices[s], query.point) - gap / 2
    return pivots


@routine
def _describe(known: Memory, s: int, query: Query, m: Mixture, out: Brackets) -> None:
    solutions, most = known.solutions, 0.0
    for i, place in enumerate(m.basic):
        if place == MISS or m.weights[i] <= SOLVER_TOLERANCE:
            continue
        k, weight = m.slots[place], 0.0
        solutions.used[s, k] = known.time[0]
        for other in range(len(m.basic)):  # several corners of one box may take part
            weight += m.weights[other] * (m.basic[other] == place)
        if weight > most:
            most = weight
            assign(out.lower[s], solutions.lower[s, k])
            assign(out.upper[s], solutions.upper[s, k])
        for j, x in enumerate(query.point):
            low, high = solutions.lower[s, k, j], solutions.upper[s, k, j]
            out.distances[s, j] += m.weights[i] * max(low - x, x - high, 0.0)
            if low > x:
                out.above[s, j] = min(out.above[s, j], low)
            if high < x:
                out.below[s, j] = max(out.below[s, j], high)


@entry_point
def record(
    known: Memory,
    data: Scenarios,
    now: Current,
    shifts: Matrix,
    which: Ints,
    query: Query,
    bounds: Vector,
    values: Vector,
    points: Matrix,
    prices: Matrix,
) -> None:
    """Keep what the MIPs at these prices found: a cut from each bound, and each new solution."""
    time, copies = known.time[0], len(query.point)
    lower, upper = np.empty(copies), np.empty(copies)
    for s in which:
        if bounds[s] > -np.inf:
            slot = memory.store(known.cuts, s, bounds[s], query.lower, query.upper, time)
            assign(known.slopes[s, slot], prices[s])
        if np.isfinite(values[s]):
            load_scenario(data, s, shifts, now, True)
            memory.feasible_box(data, now, points[s], lower, upper)
            for j in range(copies):
                if query.is_integer[j]:
                    lower[j], upper[j] = np.ceil(lower[j]), np.floor(upper[j])
            cost = dot(points[s, : points.shape[1] - copies], now.cost)
            is_new = True
            for k in range(known.solutions.used.shape[1]):
                if known.solutions.values[s, k] <= cost:
                    is_new &= not memory.covers(known.solutions, s, k, lower, upper)
            if is_new:
                memory.store(known.solutions, s, cost, lower, upper, time)
