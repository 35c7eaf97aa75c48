"""Solve a block of linear scenario problems, by bunching where it pays and else by pivoting."""

from lshaped.kernels.jit import FlagRows, Flags, Matrix, entry_point, routine
from lshaped.kernels.linear import bunching, simplex
from lshaped.kernels.linear.bunching import Pool
from lshaped.kernels.linear.simplex import Tableau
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


@entry_point
def solve_block(
    data: Scenarios,
    shifts: Matrix,
    bases: FlagRows,
    known: Flags,
    now: Current,
    t: Tableau,
    pool: Pool,
    out: Output,
) -> int:
    """Returns the work.

    A scenario starts from its row of `bases` if that is `known`, else from its predecessor's.
    """
    pool.counts[:], t.work[0] = 0, 0
    first, usable, failures = True, False, 0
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
        if not _load_basis(data, bases[s], known[s] != 0, usable, now, t):
            simplex.use_slack_basis(data, now, t)
        shift = shifts[s if len(shifts) > 1 else 0]
        outcome, out.values[s] = simplex.solve(data, now, shift, t, out.duals[s])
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


@routine
def _load_basis(
    data: Scenarios, own: Flags, known: bool, usable: bool, now: Current, t: Tableau
) -> bool:
    """`usable` says that the tableau holds a sound basis of the scenario before."""
    for k in range(len(t.columns.entries) if len(data.entries.positions) else 0):
        t.columns.entries[k] = now.entries[t.columns.source[k]]
    changes = len(data.entries.positions) + len(data.cost.positions)
    if known:
        for j in range(len(own)):
            changes += own[j] != t.status[j]
            t.status[j] = own[j]
    if usable and not changes and t.basis.counts[1] < _FRESH_UPDATES:
        return True
    return (known or usable) and simplex.refresh(data, now, t)
