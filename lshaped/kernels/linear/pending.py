"""Cuts that wait outside the basis, and become rows only while they matter.

The last rows of W are slots, each with an entry for every column that cuts have. A violated cut
takes the slot of one that is slack. So the basis stays small, however many cuts there are.
"""

from typing import NamedTuple

import numpy as np

from lshaped.kernels.jit import Ints, Links, Matrix, Vector, inlined, routine
from lshaped.kernels.linear.basis import MAX_UPDATES, backward
from lshaped.kernels.linear.tableau import Tableau
from lshaped.kernels.scenario import Current, Scenarios, add_multiple, dot

EMPTY = -1  # a slot that holds no cut
NONE_VIOLATED, NO_SLOT = -1, -2

_HEIGHT_ROUNDING = 1e-13  # relative to the largest variable that cuts have
_ENTRIES_PER_WORK = 6  # of a search through the cuts


class Pending(NamedTuple):
    cuts: Matrix  # a column for each: its entries, and last the least value of its row
    span: Ints  # the first of the cuts that hold now, and the end of them
    columns: Ints  # of W, in which cuts have entries
    slots: Ints  # the cut in each, counted from the first of `span`
    places: Links  # where each entry of W, taken by rows, stands in the order by columns
    violations: Vector  # of as many cuts as are searched at a time


@inlined
def admit_violated(
    data: Scenarios, now: Current, t: Tableau, pending: Pending, in_phase_one: bool
) -> int:
    """Give the most violated cut a slot, and return the row of the basis that is now infeasible.

    Phase one works on directions, for which a cut has no constant.
    """
    for i, j in enumerate(t.basis.head):
        t.point[j] = t.basic_values[i]
    cut, violation = _most_violated(pending, t.point, t.tolerance[0], in_phase_one)
    t.work[0] += (pending.span[1] - pending.span[0]) * len(pending.cuts) // _ENTRIES_PER_WORK
    if cut < 0:
        return NONE_VIOLATED
    row = _slackest_slot(t, pending)
    if row < 0:
        return NO_SLOT
    slack = t.basis.head[row]
    slot = slack - (len(t.status) - len(pending.slots))
    write_slot(data, now, t, pending, slot, cut)
    constant = now.lower[slack]
    t.lower[slack], t.upper[slack] = (-1.0, 0.0) if in_phase_one else (-np.inf, -constant)
    t.basic_lower[row], t.basic_upper[row] = t.lower[slack], t.upper[slack]
    t.basic_values[row] = violation + t.upper[slack]
    _replace_row(t, pending, row, cut)
    return row


@inlined
def write_slot(
    data: Scenarios, now: Current, t: Tableau, pending: Pending, slot: int, cut: int
) -> None:
    """Change the data alone: neither the bounds of the tableau nor its factors follow."""
    width, from_end = len(pending.columns), len(pending.slots) - slot
    first, source = len(now.entries) - from_end * width, pending.span[0] + cut
    for k in range(width):
        entry = 0.0 if cut == EMPTY else pending.cuts[k, source]
        now.entries[first + k] = t.columns.entries[pending.places[first + k]] = entry
    now.lower[len(now.lower) - from_end] = -np.inf if cut == EMPTY else pending.cuts[width, source]
    pending.slots[slot] = cut


@routine
def _most_violated(
    pending: Pending, point: Vector, tolerance: float, in_phase_one: bool
) -> tuple[int, float]:
    """With its violation. Cuts go by in pieces that fit the cache, of which most have none."""
    width, largest, chosen = len(pending.columns), 0.0, NONE_VIOLATED
    for j in pending.columns:
        largest = max(largest, abs(point[j]))
    worst, share = tolerance + _HEIGHT_ROUNDING * largest, 0.0 if in_phase_one else 1.0
    for start in range(pending.span[0], pending.span[1], len(pending.violations)):
        violations = pending.violations[: pending.span[1] - start]
        constants = pending.cuts[width, start:]
        for c in range(len(violations)):
            violations[c] = share * constants[c]
        for k, j in enumerate(pending.columns):
            if point[j] != 0:
                add_multiple(violations, -point[j], pending.cuts[k, start:])
        first, worse = start - pending.span[0], 0
        for cut in pending.slots:  # the simplex method has judged these
            if first <= cut < first + len(violations):
                violations[cut - first] = 0.0
        for c in range(len(violations)):
            worse += violations[c] > worst
        for c in range(len(violations) if worse else 0):
            if violations[c] > worst:
                chosen, worst = first + c, violations[c]
    return chosen, worst


@inlined
def _slackest_slot(t: Tableau, pending: Pending) -> int:
    """As a row of the basis, or −1 if every slot's cut is binding."""
    first, chosen, widest = len(t.status) - len(pending.slots), -1, -np.inf
    for i, j in enumerate(t.basis.head):
        if j >= first and t.basic_upper[i] - t.basic_values[i] > widest:
            chosen, widest = i, t.basic_upper[i] - t.basic_values[i]
    return chosen


@inlined
def _replace_row(t: Tableau, pending: Pending, row: int, cut: int) -> None:
    """A row of W whose slack is basic shows only in that slack's row of B⁻¹."""
    basis, source, new = t.basis, pending.span[0] + cut, t.inverse_row
    for k, j in enumerate(pending.columns):
        t.pivot_row[j] = pending.cuts[k, source]
    for i, j in enumerate(basis.head):
        new[i] = -t.pivot_row[j]
    for j in pending.columns:
        t.pivot_row[j] = 0.0
    if len(basis.inverse):
        backward(basis, new)
        new[basis.head[row] - (len(t.status) - len(new))] = 1.0
        for k in range(len(new)):
            basis.inverse[k, row] = new[k]
        t.weights[row] = dot(new, new)
    else:
        t.weights[row], basis.counts[1] = 1.0, MAX_UPDATES  # which calls for new factors
