"""The cheapest mixture of known solutions whose copies of x average to a given point.

This is the restricted master of Dantzig and Wolfe for one scenario, solved by the primal simplex
method. Its rows are the copies, in units of the box and counted from the point, and last the sum
of the weights. A copy may miss the point at a price, which keeps its dual within a trust region.
"""

from typing import NamedTuple

import numpy as np

from lshaped.kernels.envelope.memory import Boxes
from lshaped.kernels.jit import Ints, Matrix, Vector, routine
from lshaped.kernels.scenario import add_multiple, assign, dot

MISS = -1  # in place of a solution's slot: the variable by which a copy misses the point
_LEAST_PIVOT = 1e-9
_PIVOTS_PER_ROW = 30  # far more than it takes, unless it cycles


class Mixture(NamedTuple):
    # The solutions that meet the box.
    slots: Ints
    costs: Vector
    lower: Matrix
    upper: Matrix
    # By row.
    basic: Ints  # a place in `slots`, or MISS
    basic_costs: Vector
    weights: Vector
    duals: Vector
    inverse: Matrix
    column: Vector
    direction: Vector
    center: Vector  # of the trust region


def new_mixture(slots: int, copies: int) -> Mixture:
    rows = copies + 1
    return Mixture(
        np.zeros(slots, np.int64),
        np.zeros(slots),
        np.zeros((slots, copies)),
        np.zeros((slots, copies)),
        np.zeros(rows, np.int64),
        np.zeros(rows),
        np.zeros(rows),
        np.zeros(rows),
        np.zeros((rows, rows)),
        np.zeros(rows),
        np.zeros(rows),
        np.zeros(copies),
    )


@routine
def gather(
    solutions: Boxes, s: int, point: Vector, lower: Vector, upper: Vector, units: Vector, m: Mixture
) -> int:
    """List the solutions that are feasible somewhere in the box, and return their number."""
    count = 0
    for k in range(len(m.slots)):
        meets = solutions.used[s, k] > 0
        for j in range(len(point) if meets else 0):
            low = max(solutions.lower[s, k, j], lower[j])
            high = min(solutions.upper[s, k, j], upper[j])
            m.lower[count, j] = (low - point[j]) / units[j]
            m.upper[count, j] = (high - point[j]) / units[j]
            meets &= low <= high
        m.slots[count], m.costs[count] = k, solutions.values[s, k]
        count += meets
    return count


@routine
def minimize(m: Mixture, count: int, radius: float, gap: float) -> tuple[float, int]:
    """Returns the least cost, to within `gap`, and the pivots."""
    _start(m, radius)
    pivots = 0
    while True:
        m.duals[:] = 0.0
        for i in range(len(m.basic)):
            add_multiple(m.duals, m.basic_costs[i], m.inverse[i])
        entering, cost, gain = _entering(m, count, radius)
        if gain <= gap or pivots > _PIVOTS_PER_ROW * len(m.basic) or not _pivot(m, entering, cost):
            return m.duals[-1], pivots
        pivots += 1


@routine
def _start(m: Mixture, radius: float) -> None:
    """From the first solution alone, with each copy missing the point."""
    last = len(m.center)
    m.inverse[:] = 0.0
    for j in range(last):
        sign = -1.0 if m.lower[0, j] > 0 else 1.0
        m.basic[j], m.basic_costs[j] = MISS, radius + sign * m.center[j]
        m.inverse[j, j], m.inverse[j, last] = sign, abs(m.lower[0, j])
        m.weights[j] = abs(m.lower[0, j])
    m.basic[last], m.basic_costs[last] = 0, m.costs[0]
    m.inverse[last, last] = m.weights[last] = 1.0


@routine
def _entering(m: Mixture, count: int, radius: float) -> tuple[int, float, float]:
    """Write the most promising variable's column, and return it with its cost and its gain."""
    last, chosen, best = len(m.center), 0, -np.inf
    for k in range(count):
        gain = m.duals[last] - m.costs[k]
        for j in range(last):
            gain += max(m.duals[j] * m.lower[k, j], m.duals[j] * m.upper[k, j])
        if gain > best:
            chosen, best = k, gain
    missed = -1
    for j in range(last):
        m.column[j] = m.upper[chosen, j] if m.duals[j] > 0 else m.lower[chosen, j]
        if abs(m.duals[j] - m.center[j]) - radius > best:
            missed, best = j, abs(m.duals[j] - m.center[j]) - radius
    m.column[last] = 1.0
    if missed < 0:
        return chosen, m.costs[chosen], best
    sign = 1.0 if m.duals[missed] > m.center[missed] else -1.0
    m.column[:] = 0.0
    m.column[missed] = sign
    return MISS, radius + sign * m.center[missed], best


@routine
def _pivot(m: Mixture, entering: int, cost: float) -> bool:
    row, step = -1, np.inf
    for i in range(len(m.basic)):
        m.direction[i] = dot(m.inverse[i], m.column)
        if m.direction[i] > _LEAST_PIVOT and max(m.weights[i], 0.0) < step * m.direction[i]:
            row, step = i, max(m.weights[i], 0.0) / m.direction[i]
    if row < 0:
        return False
    for j in range(len(m.basic)):
        m.column[j] = m.inverse[row, j] / m.direction[row]
    for i in range(len(m.basic)):
        add_multiple(m.inverse[i], -m.direction[i], m.column)
        m.weights[i] -= step * m.direction[i]
    assign(m.inverse[row], m.column)
    m.basic[row], m.basic_costs[row], m.weights[row] = entering, cost, step
    return True
