"""Solve a block of strictly convex scenario problems from the factors of `recourse.factors`.

The constraints are the variables, then the inequality rows. With r the right-hand side of the
equalities and u the constraints' multipliers, their values are v = R r − M q + M u.
"""

from typing import NamedTuple

import numpy as np

from lshaped.kernels.jit import FlagRows, Ints, Matrix, Stack, Vector, entry_point, routine
from lshaped.kernels.quadratic.active_set import (
    DENSE_SPEED,
    FAILED,
    FINISHED,
    ActiveSet,
    factorize,
    iterate,
    new_active_set,
    warm_start,
)
from lshaped.kernels.scenario import (
    INFEASIBLE,
    SOLVED,
    TOLERANCE,
    UNSOLVED,
    Current,
    Output,
    Scenarios,
    add_multiple,
    assign,
    dot,
    largest_magnitude,
    load_scenario,
    proven_violation,
)

_CHUNK = 128  # rows, enough for a matrix product to reach its speed
_MAX_WIDENINGS = 4  # of bounds that are missed by a rounding error
# Residuals are judged against the size of their terms, which is taken to be at least this:
_LEAST_FORCE, _LEAST_SIZE, _REACH_SHARE = 1e-3, 10, 1e-3
_ALLOWED_GAP = 100 * TOLERANCE  # relative, as for a library's answer


class Factors(NamedTuple):
    """Indices count the variables, then the rows. Stacks have a layer for each distinct (W, H)."""

    constraints: Ints
    equalities: Ints
    layer: Ints  # of each scenario; −1 where it is not strictly convex
    response: Stack  # R'
    compliance: Stack  # M
    matrix: Stack
    hessian: Stack


class Workspace(NamedTuple):
    active: ActiveSet
    unforced: Vector  # −M q
    gradient: Vector
    multipliers: Vector  # of the variables, then the rows


def new_workspace(data: Scenarios, constraints: int) -> Workspace:
    n, m = len(data.cost.base), len(data.row_lower.base)
    return Workspace(
        new_active_set(constraints), np.zeros(constraints), np.zeros(n), np.zeros(n + m)
    )


@entry_point
def solve_block(
    data: Scenarios,
    factors: Factors,
    shifts: Matrix,
    sides: FlagRows,
    warm: bool,
    now: Current,
    work: Workspace,
    out: Output,
) -> int:
    """Returns the work.

    Each scenario starts from its own row of `sides` if `warm`, else from its predecessor's.
    """
    previous, work.active.work[0] = -1, 0
    for s, layer in enumerate(factors.layer):
        load_scenario(data, s, shifts, now, s == 0)
        out.outcomes[s] = UNSOLVED
        if layer < 0:
            continue
        if layer != previous or len(data.cost.positions):
            work.unforced[:] = 0.0
            for j in range(len(work.gradient)):
                add_multiple(work.unforced, -now.cost[j], factors.compliance[layer, j])
            previous = layer
        if warm:
            assign(work.active.side, sides[s])
        _solve_one(data, factors, s, shifts[s if len(shifts) > 1 else 0], now, work, out)
        assign(sides[s], work.active.side)
    checks = len(sides) * len(work.gradient) * len(work.multipliers)
    return work.active.work[0] + 2 * checks // DENSE_SPEED


@routine
def _solve_one(
    data: Scenarios,
    factors: Factors,
    s: int,
    shift: Vector,
    now: Current,
    work: Workspace,
    out: Output,
) -> None:
    layer, active, n = factors.layer[s], work.active, len(work.gradient)
    assign(active.start, work.unforced)
    for e, source in enumerate(factors.equalities):
        add_multiple(active.start, now.lower[source], factors.response[layer, e])
    for j, source in enumerate(factors.constraints):
        active.lower[j], active.upper[j] = now.lower[source], now.upper[source]
    for _ in range(_MAX_WIDENINGS):
        warm_start(factors.compliance[layer], active)
        stuck = iterate(factors.compliance[layer], active)
        if stuck == FINISHED:
            out.values[s] = _checked_value(factors, layer, shift, now, work)
            out.outcomes[s] = SOLVED if np.isfinite(out.values[s]) else UNSOLVED
            assign(out.duals[s], work.multipliers[n:])
            if len(out.decisions):
                assign(out.decisions[s], active.values)
        if stuck in (FINISHED, FAILED):
            return
        _farkas_ray(factors, layer, stuck, work)
        assign(out.duals[s], work.multipliers[n:])
        out.values[s] = proven_violation(data, now, shift, out.duals[s])
        if out.values[s] != 0:
            out.outcomes[s] = INFEASIBLE if out.values[s] > 0 else UNSOLVED
            return
        # Infeasible by a rounding error: widen this one bound by as much.
        miss = max(active.lower[stuck] - active.values[stuck], 0.0)
        active.lower[stuck] -= miss
        active.upper[stuck] = max(active.upper[stuck], active.values[stuck])


@routine
def _farkas_ray(factors: Factors, layer: int, stuck: int, work: Workspace) -> None:
    active = work.active
    sign = 1.0 if active.values[stuck] < active.lower[stuck] else -1.0
    work.multipliers[:] = 0.0
    work.multipliers[factors.constraints[stuck]] = sign
    for a in range(active.size[0]):
        work.multipliers[factors.constraints[active.members[a]]] = -sign * active.direction[a]
    work.gradient[:] = 0.0
    _complete_multipliers(factors, layer, work)


@routine
def _complete_multipliers(factors: Factors, layer: int, work: Workspace) -> None:
    """Take the constraints' forces off `gradient`, and balance the rest by λ = R' gradient."""
    gradient, n = work.gradient, len(work.gradient)
    add_multiple(gradient, -1.0, work.multipliers)
    for source in factors.constraints[n:]:
        if work.multipliers[source] != 0:
            add_multiple(gradient, -work.multipliers[source], factors.matrix[layer, source - n])
    for e, source in enumerate(factors.equalities):
        work.multipliers[source] = dot(gradient, factors.response[layer, e])


@routine
def _checked_value(
    factors: Factors, layer: int, shift: Vector, now: Current, work: Workspace
) -> float:
    """The cost of y, or NaN unless it meets the optimality conditions of the original data."""
    active, gradient, n = work.active, work.gradient, len(work.gradient)
    y = active.values[:n]
    work.multipliers[:] = 0.0
    for a in range(active.size[0]):
        work.multipliers[factors.constraints[active.members[a]]] = active.multipliers[a]
    value = 0.0
    for j in range(n):
        curved = dot(y, factors.hessian[layer, j])
        gradient[j] = now.cost[j] + curved
        value += y[j] * (now.cost[j] + curved / 2)
    force, reach = _LEAST_FORCE + largest_magnitude(gradient), 1 + largest_magnitude(y)
    _complete_multipliers(factors, layer, work)
    for source in factors.equalities:
        if source < n:
            gradient[source] -= work.multipliers[source]
        else:
            add_multiple(gradient, -work.multipliers[source], factors.matrix[layer, source - n])
    gap = largest_magnitude(gradient) * reach
    if not largest_magnitude(gradient) <= TOLERANCE * force:
        return np.nan
    for source, multiplier in enumerate(work.multipliers):
        level = y[source] if source < n else dot(y, factors.matrix[layer, source - n])
        size = (
            _LEAST_SIZE
            + abs(level)
            + _REACH_SHARE * reach
            + (0.0 if source < n else abs(shift[source - n]))
        )
        if not max(now.lower[source] - level, level - now.upper[source]) <= TOLERANCE * size:
            return np.nan
        if multiplier != 0:
            slack = level - (now.lower[source] if multiplier > 0 else now.upper[source])
            gap += abs(multiplier * slack)
            value -= multiplier * slack  # the Lagrangian's error is of second order
    return value if gap <= _ALLOWED_GAP * (1 + abs(value)) else np.nan


@entry_point
def add_curvature(
    compliance: Matrix, sensitivity: Matrix, sides: FlagRows, active: ActiveSet, total: Matrix
) -> None:
    """Add P_A' M_AA⁻¹ P_A for each active set A, as the square of L⁻¹ P_A.

    P is the derivative in x of the constraints' slacks.
    """
    rows, used = np.empty((_CHUNK + len(compliance), len(total))), 0
    for s in range(len(sides)):
        assign(active.side, sides[s])
        factorize(compliance, active)
        _whiten(sensitivity, active, rows[used:])
        used += active.size[0]
        if used >= _CHUNK or (used and s == len(sides) - 1):
            add_multiple(total.ravel(), 1.0, np.dot(rows[:used].T, rows[:used]).ravel())
            used = 0


@routine
def _whiten(sensitivity: Matrix, active: ActiveSet, rows: Matrix) -> None:
    """Fill the first of `rows` with L⁻¹ P_A."""
    for a in range(active.size[0]):
        row, inverse = rows[a], 1 / active.factor[a, a]
        assign(row, sensitivity[active.members[a]])
        for b in range(a):
            add_multiple(row, -active.factor[a, b], rows[b])
        for j in range(len(row)):
            row[j] *= inverse
