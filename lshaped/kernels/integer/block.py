"""Solve some mixed-integer scenario problems of a block, each from its own last root basis."""

from typing import NamedTuple

import numpy as np

from lshaped.kernels.integer.lattice import cost_step
from lshaped.kernels.integer.path import Path, new_path
from lshaped.kernels.integer.search import search
from lshaped.kernels.jit import FlagRows, Flags, Ints, Matrix, Vector, entry_point, routine
from lshaped.kernels.linear import tableau
from lshaped.kernels.linear.basis import BASIC
from lshaped.kernels.linear.tableau import Tableau
from lshaped.kernels.scenario import Current, Scenarios, assign, load_scenario, new_current
from lshaped.model.data import Mask
from lshaped.model.tolerances import SOLVER_TOLERANCE

_STEP_SHARE = 0.999  # of a step of the costs, which leaves room for the error of a bound
_MOST_WORK = 50_000_000  # between two looks at the clock


class Task(NamedTuple):
    """The last columns are copies of the first stage's, if there are any."""

    shifts: Matrix  # Tx, in one row for all scenarios or in a row for each
    lower: Vector  # of the copies
    upper: Vector
    prices: Matrix  # by scenario: what each copy earns
    cutoffs: Vector  # by scenario: solutions that cost this much or more are of no use
    gap: float
    budget: int  # the work of one search


class Answers(NamedTuple):
    """By scenario."""

    bounds: Vector  # +inf if there is no point
    values: Vector  # +inf if none was found
    points: Matrix
    is_done: Flags
    duals: Matrix  # of the root
    steps: Vector  # by which one solution is better than another at the least, or 0


def new_answers(data: Scenarios, count: int) -> Answers:
    n, m = len(data.cost.base), len(data.row_lower.base)
    bounds, values, steps = np.zeros((3, count))
    flags = np.zeros(count, np.int8)
    return Answers(bounds, values, np.zeros((count, n)), flags, np.zeros((count, m)), steps)


def new_workspace(
    data: Scenarios, integer: Mask, count: int
) -> tuple[FlagRows, Flags, Current, Tableau, Path]:
    """For `solve_block`, with a basis of slacks for each of `count` scenarios."""
    n, m = len(integer), len(data.row_lower.base)
    bases, known = np.full((count, n + m), BASIC, np.int8), np.zeros(count, np.int8)
    bases[:, :n] = tableau.AT_LOWER
    return bases, known, new_current(data), tableau.new_tableau(data), new_path(integer, m)


@entry_point
def solve_block(
    data: Scenarios,
    which: Ints,
    task: Task,
    bases: FlagRows,
    known: Flags,
    now: Current,
    t: Tableau,
    path: Path,
    out: Answers,
) -> tuple[int, int]:
    """Returns how many of `which` were searched, and the work.

    A scenario starts from its row of `bases` if that is `known`, else from its predecessor's.
    """
    t.work[0], searched = 0, 0
    for s in which:
        if t.work[0] > _MOST_WORK:
            break
        searched += 1
        if not _load(data, s, task, now, t, path):
            out.bounds[s], out.values[s], out.is_done[s] = np.inf, np.inf, True
            continue
        assign(t.status, bases[s if known[s] else max(s - 1, 0)])
        if not tableau.refresh(data, now, t):
            tableau.use_slack_basis(t)
            tableau.refresh(data, now, t)
        step = _STEP_SHARE * cost_step(data, now, t.columns, path)
        shift, gap = task.shifts[s if len(task.shifts) > 1 else 0], max(task.gap, step)
        bound, value, out.is_done[s] = search(
            data,
            now,
            shift,
            t,
            path,
            task.cutoffs[s],
            gap,
            task.budget,
            bases[s],
            out.duals[s],
            out.points[s],
        )
        if step > 0 and bound >= value - step:
            bound, out.is_done[s] = value, True
        out.bounds[s], out.values[s], out.steps[s], known[s] = bound, value, step, True
    return searched, t.work[0]


@routine
def _load(data: Scenarios, s: int, task: Task, now: Current, t: Tableau, path: Path) -> bool:
    """False if some variable has no integer value within its bounds."""
    load_scenario(data, s, task.shifts, now, True)
    for k in range(len(t.columns.entries) if len(data.entries.positions) else 0):
        t.columns.entries[k] = now.entries[t.columns.source[k]]
    first = len(path.is_integer) - len(task.lower)
    for k in range(len(task.lower)):
        now.lower[first + k], now.upper[first + k] = task.lower[k], task.upper[k]
        now.cost[first + k] = -task.prices[s, k]
    for j in path.integers:
        now.lower[j] = np.ceil(now.lower[j] - SOLVER_TOLERANCE)
        now.upper[j] = np.floor(now.upper[j] + SOLVER_TOLERANCE)
        if now.lower[j] > now.upper[j]:
            return False
    return True
