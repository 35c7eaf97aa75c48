"""The long step of the dual simplex method, after Fourer: variables with two bounds change sides.

A merit order of many small plants would otherwise take a pivot for each plant.
"""

import numpy as np

from lshaped.kernels.jit import Vector, inlined
from lshaped.kernels.linear.basis import forward
from lshaped.kernels.linear.tableau import Tableau, solve_size


@inlined
def flip_bounds(t: Tableau, row: int, count: int, sign: float, ratios: Vector) -> int:
    """Flip candidates in the order of their ratios, as long as the row stays infeasible.

    Returns how many are left. The step to one of those gives the flipped ones' reduced costs the
    right sign.
    """
    for k in range(count):
        ratios[k] = t.reduced[t.candidates[k]] / (sign * t.pivot_row[t.candidates[k]])
    value, columns, moved, listed = t.basic_values[row], t.columns, t.entering, count
    violation = max(t.basic_lower[row] - value, value - t.basic_upper[row]) - t.tolerance[0]
    n = len(columns.start) - 1
    moved[:] = 0.0
    while count > 1:
        least, first = np.inf, 0
        for k in range(count):
            if ratios[k] < least:
                least, first = ratios[k], k
        j = t.candidates[first]
        violation -= abs(t.pivot_row[j]) * (t.upper[j] - t.lower[j])
        if not violation > 0:
            break
        count -= 1
        t.candidates[first], ratios[first] = t.candidates[count], ratios[count]
        step = t.status[j] * (t.upper[j] - t.lower[j])
        t.point[j], t.status[j] = t.upper[j] if step > 0 else t.lower[j], -t.status[j]
        if j >= n:
            moved[j - n] += step
        else:
            for k in range(columns.start[j], columns.start[j + 1]):
                moved[columns.rows[k]] += step * columns.entries[k]
    if count < listed:
        forward(t.basis, moved, 0)
        for i in range(len(moved)):
            t.basic_values[i] -= moved[i]
        t.work[0] += solve_size(t) + (listed - count) * count
    return count
