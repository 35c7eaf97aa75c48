"""Solve a block of linear scenario problems, by bunching where it pays and else by pivoting."""

from lshaped.kernels.jit import FlagRows, Flags, Matrix, Vector, entry_point, inlined, routine
from lshaped.kernels.linear import bunching, simplex, tableau
from lshaped.kernels.linear.bunching import Pool
from lshaped.kernels.linear.tableau import Tableau
from lshaped.kernels.scenario import (
    SOLVED,
    UNSOLVED,
    Current,
    Output,
    Scenarios,
    assign,
    load_scenario,
)

_FREE_FAILURES = 4  # beyond these, half of the scenarios may fail before the kernel gives up
_FRESH_UPDATES = 16  # up to this many, the last factors are as quick as new ones
_OWN_PREFERENCE = 2.0  # an own basis may cost this many times more, for the steadier duals it gives
_LATEST_SHARE = 0.25  # in a running mean of the work of a solve


@entry_point
def solve_block(
    data: Scenarios,
    shifts: Matrix,
    bases: FlagRows,
    known: Flags,
    neighbour_work: Vector,
    now: Current,
    t: Tableau,
    pool: Pool,
    out: Output,
) -> int:
    """Returns the work.

    A scenario starts from its row of `bases` if that is `known`, else from its predecessor's.
    After a long move of x the predecessor is the nearer of the two, which the counted work shows.
    """
    pool.counts[:], t.work[0] = 0, 0
    first, usable, failures, own_work = True, False, 0, 0.0
    for s in range(len(known)):
        pooling = len(out.decisions) == 0 and bunching.is_paying(pool)
        b = bunching.match(data, s, pool) if pooling else -1
        if b >= 0:
            out.outcomes[s], out.values[s] = SOLVED, pool.heights[b]
            assign(out.duals[s], pool.duals[b])
            t.work[0] += len(pool.entries) * (pool.counts[0] + pool.tests[b])
            continue
        load_scenario(data, s, shifts, now, first)
        first = False
        is_far = usable and 0 < _OWN_PREFERENCE * neighbour_work[0] < own_work
        is_own, before = known[s] != 0 and not is_far, t.work[0]
        is_factored = _load_basis(data, bases[s], is_own, usable, now, t)
        if not (is_factored or tableau.refresh(data, now, t)):
            tableau.use_slack_basis(t)
            tableau.refresh(data, now, t)
        shift = shifts[s if len(shifts) > 1 else 0]
        outcome, out.values[s] = simplex.solve(data, now, shift, t, out.duals[s], None)
        if is_own:
            own_work = _blended(own_work, t.work[0] - before)
        elif usable:
            neighbour_work[0] = _blended(neighbour_work[0], t.work[0] - before)
        usable = outcome != UNSOLVED
        out.outcomes[s], known[s] = outcome, usable
        assign(bases[s], t.status)
        if outcome == SOLVED:
            assign(out.duals[s], t.duals)
            if len(out.decisions):
                assign(out.decisions[s], t.point)
            if pooling:
                bunching.remember(pool, t, out.values[s])
        failures += not usable
        if failures > _FREE_FAILURES + s // 2:  # this problem is for a library
            out.outcomes[s:] = UNSOLVED
            break
    return t.work[0]


@inlined
def _blended(mean: float, latest: int) -> float:
    return mean + _LATEST_SHARE * (latest - mean) if mean else float(latest)


@routine
def _load_basis(
    data: Scenarios, own: Flags, is_own: bool, usable: bool, now: Current, t: Tableau
) -> bool:
    """Name the basis to start from, and say whether the tableau's factors still serve for it.

    `usable` says that the tableau holds a sound basis of the scenario before.
    """
    for k in range(len(t.columns.entries) if len(data.entries.positions) else 0):
        t.columns.entries[k] = now.entries[t.columns.source[k]]
    changes = len(data.entries.positions) + len(data.cost.positions)
    if is_own:
        for j in range(len(own)):
            changes += own[j] != t.status[j]
            t.status[j] = own[j]
    elif not usable:
        tableau.use_slack_basis(t)
    return bool(usable and not changes and t.basis.counts[1] < _FRESH_UPDATES)
