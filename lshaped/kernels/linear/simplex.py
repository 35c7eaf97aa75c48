"""The bounded dual simplex method.

A change of x moves only bounds, so a scenario's last basis stays dual feasible, and a few pivots
mend it. There is no recovery from numerical trouble here: a library gets that scenario.

A call copies every field of a tableau, which costs as much as a pivot of a small problem. So the
steps of a solve are inlined, and each is called from one place to keep the compiler's work down.
"""

import numpy as np

from lshaped.kernels.jit import Vector, inlined, routine
from lshaped.kernels.linear.basis import MAX_UPDATES, has_room
from lshaped.kernels.linear.flipping import flip_bounds
from lshaped.kernels.linear.pending import NO_SLOT, Pending, admit_violated
from lshaped.kernels.linear.pivoting import (
    compute_pivot_row,
    exchange,
    leaving_row,
    list_candidates,
    ratio_test,
    seed_priorities,
)
from lshaped.kernels.linear.tableau import (
    Tableau,
    compute_basics,
    is_verified,
    load_bounds,
    place_nonbasics,
    refresh,
    total_violation,
)
from lshaped.kernels.scenario import (
    INFEASIBLE,
    SOLVED,
    TOLERANCE,
    UNSOLVED,
    Current,
    Scenarios,
    add_multiple,
    dot,
    largest_magnitude,
    proven_violation,
)

_FINISHED, _FAILED = -1, -2

_MAX_ROUNDS = 10  # of pivoting, checking and factoring afresh
# Several times what a cold start takes, in which a variable may go from one bound to the other.
_BASE_PIVOTS, _PIVOTS_PER_ROW, _PIVOTS_PER_VARIABLE = 200, 10, 4
_SETUP_WORK = 4  # for each variable


@routine
def solve(
    data: Scenarios, now: Current, shift: Vector, t: Tableau, ray: Vector, pending: Pending | None
) -> tuple[int, float]:
    """From a factored and priced basis, return the outcome, and the cost or the violation.

    The `pending` cuts hold as well. For None, the compiler leaves out all that concerns them.
    """
    load_bounds(data, now, t)
    t.weights[:], t.tolerance[0] = 1.0, TOLERANCE
    t.work[0] += _SETUP_WORK * len(t.status) + len(now.entries)
    in_phase_one = False
    for _ in range(_MAX_ROUNDS):
        was_phase_one, in_phase_one = in_phase_one, not place_nonbasics(t)
        if in_phase_one:  # which makes the basis dual feasible
            if was_phase_one:
                break
            _load_unit_box(t)
        stuck = _iterate(data, now, t, pending, in_phase_one)
        if stuck == _FAILED or (in_phase_one and stuck != _FINISHED):
            break
        if in_phase_one:
            load_bounds(data, now, t)
            continue
        if stuck == _FINISHED:
            if not is_verified(data, now, t):
                if not refresh(data, now, t):
                    break
                continue
            # A penalty of 1e9 turns a violation within the tolerance into an error in the cost.
            value = dot(t.point, now.cost)
            allowed = TOLERANCE * (1 + abs(value)) / (1 + largest_magnitude(t.duals))
            if total_violation(t) <= allowed:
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
def _load_unit_box(t: Tableau) -> None:
    """For phase one: every basis is dual feasible for the recession cone within the unit box."""
    for j in range(len(t.lower)):
        t.lower[j] = 0.0 if t.lower[j] > -np.inf else -1.0
        t.upper[j] = 0.0 if t.upper[j] < np.inf else 1.0
    place_nonbasics(t)


@inlined
def _iterate(
    data: Scenarios, now: Current, t: Tableau, pending: Pending | None, in_phase_one: bool
) -> int:
    """Return _FINISHED, _FAILED, or a row that no pivot can make feasible."""
    compute_basics(t)
    seeded = False
    pivots = _PIVOTS_PER_ROW * len(t.basic_values) + _PIVOTS_PER_VARIABLE * len(t.status)
    for _ in range(_BASE_PIVOTS + pivots):
        row = leaving_row(t)
        if pending is not None and row < 0:
            row = admit_violated(data, now, t, pending, in_phase_one)
            if row == NO_SLOT:
                return _FAILED
        if row < 0:
            return _FINISHED
        if t.basis.counts[1] >= MAX_UPDATES or not has_room(t.basis):
            _store_weights(t, now.scratch)
            if not (refresh(data, now, t) and has_room(t.basis)):
                return _FAILED
            _restore_weights(t, now.scratch)
            compute_basics(t)
            continue
        if not seeded:
            seed_priorities(t)
            seeded = True
        sign = 1.0 if t.basic_values[row] > t.basic_upper[row] else -1.0
        touched = compute_pivot_row(data, now, t, row)
        count = list_candidates(t, touched, sign)
        if pending is not None:
            count = flip_bounds(t, row, count, sign, now.scratch)
        entering = ratio_test(t, count)
        sound = entering >= 0 and exchange(t, row, entering, touched, sign)
        for j in t.touched[:touched]:
            t.pivot_row[j] = 0.0
        if not sound:
            return row if entering < 0 else _FAILED
    return _FAILED


@routine
def _store_weights(t: Tableau, by_variable: Vector) -> None:
    """A new factorization permutes the rows, so the weights travel with their variables."""
    for i, j in enumerate(t.basis.head):
        by_variable[j] = t.weights[i]


@routine
def _restore_weights(t: Tableau, by_variable: Vector) -> None:
    for i, j in enumerate(t.basis.head):
        t.weights[i] = by_variable[j]
