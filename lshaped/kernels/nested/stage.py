"""Solve one stage for many pairs of a state and an outcome, each from the basis of the last.

The stage's last column is the cost to go θ, and its last rows are slots for the cuts on θ.
Outcomes that have the same cost to go are a *group*, which keeps one basis to start from.
"""

from typing import NamedTuple

import numpy as np

from lshaped.kernels.jit import (
    FlagRows,
    Flags,
    IntRows,
    Ints,
    Links,
    Matrix,
    Vector,
    entry_point,
    inlined,
    routine,
)
from lshaped.kernels.linear import simplex, tableau
from lshaped.kernels.linear.basis import BASIC
from lshaped.kernels.linear.pending import EMPTY, Pending, write_slot
from lshaped.kernels.linear.tableau import Tableau
from lshaped.kernels.scenario import (
    SOLVED,
    UNSOLVED,
    Current,
    Scenarios,
    Varying,
    assign,
    dot,
    load_scenario,
)

_FRESH_UPDATES = 16  # of sparse factors, up to which they are as quick as new ones
NO_GROUP = -1


class Technology(NamedTuple):
    """T by rows, on the columns of the state."""

    entries: Varying
    row_start: Links
    row_columns: Links
    current: Vector
    shifts: Matrix  # Tx in one row, with zeros for the slots
    terms: Vector  # the sum of the sizes of its terms


class Groups(NamedTuple):
    of_outcome: Ints
    edges: Ints  # where the cuts of each begin
    is_bounded: Flags  # by some optimality cut. Until then θ is left out.
    loaded: Ints  # one entry: the group whose basis the tableau holds
    bases: FlagRows
    slots: IntRows


class Jobs(NamedTuple):
    states: Matrix
    parents: Ints  # the row of `states` for each job
    outcomes: Ints


class Output(NamedTuple):
    """A row for each job. An infeasible one has its violation, with the slope of that."""

    status: Flags
    bounds: Vector
    costs: Vector  # without θ
    slopes: Matrix  # in the state that comes in
    states: Matrix  # that go out
    decisions: Matrix  # these two have no rows, where they are not wanted
    duals: Matrix


@entry_point
def solve_jobs(
    data: Scenarios,
    technology: Technology,
    now: Current,
    t: Tableau,
    pending: Pending,
    groups: Groups,
    jobs: Jobs,
    out: Output,
    first: int,
    most_work: int,
    keeps_bases: bool,
) -> int:
    """Returns the first job that is left, once the work is spent or the slots are too few.

    Without `keeps_bases`, each job starts from its group's basis as stored, so that its answer
    does not depend on the other jobs.
    """
    t.work[0], ray, theta = 0, now.scratch[len(data.cost.base) :], len(data.cost.base) - 1
    for k in range(first, len(jobs.outcomes)):
        outcome, group = jobs.outcomes[k], groups.of_outcome[jobs.outcomes[k]]
        _load_job(data, technology, now, t, pending, jobs.states[jobs.parents[k]], outcome)
        pending.span[0], pending.span[1] = groups.edges[group], groups.edges[group + 1]
        now.upper[theta] = np.inf if groups.is_bounded[group] and len(pending.slots) else 0.0
        now.lower[theta] = -now.upper[theta]
        status, value = UNSOLVED, 0.0
        for is_cold in (False, True):
            if _load_basis(data, now, t, pending, groups, group, is_cold):
                status, value = simplex.solve(data, now, technology.terms, t, ray, pending)
            if status != UNSOLVED:
                break
            groups.loaded[0] = NO_GROUP
            if _lacks_slots(t, pending):
                return k
        if status != UNSOLVED and keeps_bases:
            groups.loaded[0] = group
            assign(groups.bases[group], t.status)
            assign(groups.slots[group], pending.slots)
        out.status[k] = status
        out.bounds[k] = value if status != SOLVED or groups.is_bounded[group] else -np.inf
        if status != UNSOLVED:
            _write_slope(technology, t.duals if status == SOLVED else ray, out.slopes[k])
        if status == SOLVED:
            _write_solution(now, t, pending, out, k)
        if t.work[0] > most_work:
            return k + 1
    return len(jobs.outcomes)


@inlined
def _load_job(
    data: Scenarios,
    technology: Technology,
    now: Current,
    t: Tableau,
    pending: Pending,
    state: Vector,
    outcome: int,
) -> None:
    n, entries, shift = len(data.cost.base), technology.current, technology.shifts[0]
    for k, position in enumerate(technology.entries.positions):
        entries[position] = technology.entries.values[outcome, k]
    for i in range(len(technology.row_start) - 1):
        total, size = 0.0, 0.0
        for k in range(technology.row_start[i], technology.row_start[i + 1]):
            term = entries[k] * state[technology.row_columns[k]]
            total, size = total + term, size + abs(term)
        shift[i], technology.terms[i] = total, size
        now.lower[n + i] = data.row_lower.base[i] - total
        now.upper[n + i] = data.row_upper.base[i] - total
    load_scenario(data, outcome, technology.shifts, now, False)
    for position in data.entries.positions:
        t.columns.entries[pending.places[position]] = now.entries[position]


@inlined
def _load_basis(
    data: Scenarios,
    now: Current,
    t: Tableau,
    pending: Pending,
    groups: Groups,
    group: int,
    is_cold: bool,
) -> bool:
    """Leave the tableau factored and priced, or say that its basis is singular."""
    if groups.loaded[0] == group:
        is_stale = t.basis.counts[1] >= _FRESH_UPDATES and not len(t.basis.inverse)
        if not (is_stale or len(data.entries.positions)):
            if len(data.cost.positions):
                tableau.price(data, now, t)
            return True
    else:
        groups.loaded[0] = NO_GROUP
        assign(t.status, groups.bases[group])
        for slot, cut in enumerate(groups.slots[group]):
            write_slot(data, now, t, pending, slot, EMPTY if is_cold else cut)
        if is_cold:
            tableau.use_slack_basis(t)
    return tableau.refresh(data, now, t)


@routine
def _lacks_slots(t: Tableau, pending: Pending) -> bool:
    """No more cuts can bind at once than they have columns."""
    free = 0
    for status in t.status[len(t.status) - len(pending.slots) :]:
        free += status == BASIC
    return free == 0 and 0 < len(pending.slots) <= len(pending.columns)


@inlined
def _write_slope(technology: Technology, duals: Vector, slope: Vector) -> None:
    """−T'π, added to zeros."""
    for i in range(len(technology.row_start) - 1):
        for k in range(technology.row_start[i], technology.row_start[i + 1]):
            slope[technology.row_columns[k]] -= duals[i] * technology.current[k]


@inlined
def _write_solution(now: Current, t: Tableau, pending: Pending, out: Output, k: int) -> None:
    out.costs[k] = dot(t.point[: pending.columns[-1]], now.cost)
    for i in range(len(pending.columns) - 1):
        out.states[k, i] = t.point[pending.columns[i]]
    if len(out.decisions):
        assign(out.decisions[k], t.point)
        assign(out.duals[k], t.duals)
