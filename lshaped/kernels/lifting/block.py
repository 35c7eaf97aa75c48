"""With the duals of the others held, a row is a continuous knapsack, which is soon solved."""

import numpy as np

from lshaped.kernels.jit import Ints, Matrix, Stack, Vector, entry_point, routine
from lshaped.kernels.scenario import Current, Scenarios, assign, load_scenario


@entry_point
def gains(
    data: Scenarios, now: Current, rows: Ints, shifts: Stack, duals: Matrix, out: Stack
) -> None:
    """By how much the dual bound rises, if a row with another shift chooses its dual again.

    `shifts` and `out` are by scenario, row and choice of shift. The rows share no column.
    """
    n, unshifted = len(data.cost.base), np.zeros((1, duals.shape[1]))
    reduced, items = np.empty(n), np.empty((6, n + 1))
    costs, entries, lower, upper = items[0], items[1], items[2], items[3]
    for s in range(len(duals)):
        load_scenario(data, s, unshifted, now, s == 0)
        assign(reduced, now.cost)
        for i, dual in enumerate(duals[s]):
            for k in range(data.row_start[i], data.row_start[i + 1]):
                reduced[data.row_columns[k]] -= dual * now.entries[k]
        for place, i in enumerate(rows):
            costs[0], entries[0], count = duals[s, i], -1.0, 1  # the row's own activity
            lower[0], upper[0] = now.lower[n + i], now.upper[n + i]
            for k in range(data.row_start[i], data.row_start[i + 1]):
                j = data.row_columns[k]
                costs[count], entries[count] = reduced[j], now.entries[k]
                lower[count], upper[count] = now.lower[j], now.upper[j]
                count += now.entries[k] != 0
            for choice, shift in enumerate(shifts[s, place]):
                out[s, place, choice] = max(
                    _climb(items, count, shift, 1.0), _climb(items, count, shift, -1.0)
                )


@routine
def _climb(items: Matrix, count: int, shift: float, direction: float) -> float:
    """The gain from moving the dual of Σ entry × item + shift = 0 one way, while that pays."""
    costs, entries, lower, upper = items[0], items[1], items[2], items[3]
    steps: Vector = items[4]  # at which each item goes to its other bound,
    drops: Vector = items[5]  # and what that takes off the slope
    slope, kinks = -direction * shift, 0
    for k in range(count):
        rate, cost = direction * entries[k], costs[k]
        if not np.isfinite(lower[k] if cost > 0 else upper[k]):
            cost = 0.0  # but for rounding, since the duals are feasible
        slope -= rate * (lower[k] if cost > 0 or (cost == 0 and rate < 0) else upper[k])
        if cost * rate > 0:
            steps[kinks], drops[kinks] = cost / rate, abs(rate) * (upper[k] - lower[k])
            kinks += 1
    gain = moved = 0.0
    while kinks and slope > 0:
        nearest = 0
        for k in range(kinks):
            if steps[k] < steps[nearest]:
                nearest = k
        gain += slope * (steps[nearest] - moved)
        moved, slope, kinks = steps[nearest], slope - drops[nearest], kinks - 1
        steps[nearest], drops[nearest] = steps[kinks], drops[kinks]
    return gain
