"""What each scenario's MIPs have shown so far: solutions from above, and cuts from below."""

from typing import NamedTuple

import numpy as np

from lshaped.kernels.jit import Matrix, Stack, Vector, routine
from lshaped.kernels.scenario import Current, Scenarios, assign

_SPARE_SOLUTIONS, _SOLUTIONS_PER_COPY, _CUTS = 40, 6, 32


class Boxes(NamedTuple):
    """Entries by scenario and slot. A new one replaces the one that was unused for longest."""

    values: Matrix
    lower: Stack
    upper: Stack
    used: Matrix  # the time of the last use, and 0 for an empty slot


class Memory(NamedTuple):
    solutions: Boxes  # a y with this cost is feasible for every z in the box
    cuts: Boxes  # Q(z) ≥ value + slopes'z for every z in the box
    slopes: Stack
    time: Vector  # one entry


def new_memory(scenarios: int, copies: int) -> Memory:
    def boxes(slots: int) -> Boxes:
        ends = np.zeros((2, scenarios, slots, copies))
        return Boxes(np.zeros((scenarios, slots)), ends[0], ends[1], np.zeros((scenarios, slots)))

    solutions = boxes(_SPARE_SOLUTIONS + _SOLUTIONS_PER_COPY * copies)
    return Memory(solutions, boxes(_CUTS), np.zeros((scenarios, _CUTS, copies)), np.ones(1))


@routine
def store(boxes: Boxes, s: int, value: float, lower: Vector, upper: Vector, time: float) -> int:
    slot = 0
    for k in range(boxes.used.shape[1]):
        if boxes.used[s, k] < boxes.used[s, slot]:
            slot = k
    boxes.values[s, slot], boxes.used[s, slot] = value, time
    assign(boxes.lower[s, slot], lower)
    assign(boxes.upper[s, slot], upper)
    return slot


@routine
def covers(boxes: Boxes, s: int, k: int, lower: Vector, upper: Vector) -> bool:
    for j in range(len(lower)):
        if boxes.lower[s, k, j] > lower[j] or boxes.upper[s, k, j] < upper[j]:
            return False
    return bool(boxes.used[s, k] > 0)


@routine
def feasible_box(
    data: Scenarios, now: Current, point: Vector, lower: Vector, upper: Vector
) -> None:
    """A box of z around the point's own, within which its y meets the rows.

    The copies in a row share its slack evenly.
    """
    n = len(point)
    first = n - len(lower)
    lower[:], upper[:] = -np.inf, np.inf
    for i in range(len(data.row_start) - 1):
        activity, sharers = 0.0, 0
        for k in range(data.row_start[i], data.row_start[i + 1]):
            activity += now.entries[k] * point[data.row_columns[k]]
            sharers += data.row_columns[k] >= first and now.entries[k] != 0
        for k in range(data.row_start[i], data.row_start[i + 1]):
            j = data.row_columns[k]
            if j >= first and now.entries[k] != 0:
                fall = min(now.lower[n + i] - activity, 0.0) / (sharers * now.entries[k])
                rise = max(now.upper[n + i] - activity, 0.0) / (sharers * now.entries[k])
                lower[j - first] = max(lower[j - first], point[j] + min(fall, rise))
                upper[j - first] = min(upper[j - first], point[j] + max(fall, rise))
