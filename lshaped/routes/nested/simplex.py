"""A linear stage, solved by the compiled dual simplex method with its cuts on demand."""

from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from lshaped import kernels
from lshaped.model.data import Array
from lshaped.model.tolerances import exact_rows
from lshaped.recourse.batched_lp import SLOW_SOLVE
from lshaped.routes.nested.chain import Link
from lshaped.routes.nested.cost_to_go import CostToGo
from lshaped.routes.nested.jobs import Answers, Jobs
from lshaped.routes.nested.with_cuts import as_recourse, with_cuts
from lshaped.support.clock import Clock
from lshaped.support.limits import in_thread
from lshaped.support.work import LONGEST_TASK, SCAN_WORK

_FIRST_SLOTS = 16  # their number doubles whenever that many cuts bind at once
_DENSE_ROWS = 64  # up to which the inverse of a basis is kept in full
_CUTS_AT_A_TIME = 256

_PACKED: WeakKeyDictionary[Link, dict[int, Any]] = WeakKeyDictionary()  # by the number of slots


class SimplexStage:
    """It keeps a basis for each group of outcomes, from one call to the next."""

    def __init__(self, link: Link, future: CostToGo, anchor: Array | None) -> None:
        """See `StageSolver` for the `anchor`."""
        self._kernel = kernels.load("nested.stage")
        self._link, self._future, self._anchor = link, future, anchor
        self._is_anchored = False
        self._violations = np.empty(_CUTS_AT_A_TIME)
        self._may_be_slow = link.stage.n_rows * link.size > SLOW_SOLVE
        self._prepare(0 if future.is_last else _FIRST_SLOTS)

    def solve(self, jobs: Jobs, answers: Answers, clock: Clock) -> None:
        """Fill in what it can, and leave the rest unsolved."""
        if self._anchor is not None and not self._is_anchored:
            outcomes = np.unique(self._link.groups, return_index=True)[1]
            anchors = Jobs(self._anchor[None], np.zeros_like(outcomes), outcomes)
            self._run(anchors, Answers.unsolved(self._link, len(outcomes), False), True, clock)
            self._is_anchored = True
        self._run(jobs, answers, self._anchor is None, clock)

    def _run(self, jobs: Jobs, answers: Answers, keeps_bases: bool, clock: Clock) -> None:
        kernel, done = self._kernel, 0
        clock.count(SCAN_WORK * self._link.size * len(jobs.outcomes))  # to load and to check
        given = kernel.Jobs(*jobs), kernel.Output(*answers)
        table, edges, is_bounded, _ = self._future.rows
        while done < len(jobs.outcomes):
            clock.check()
            pending = kernel.Pending(table, *self._pending, self._violations)
            groups = kernel.Groups(self._link.groups, edges, is_bounded, *self._starts)
            if not keeps_bases:
                groups.loaded[0] = kernel.NO_GROUP
            arguments = *self._workspace, pending, groups, *given, done, int(LONGEST_TASK)
            solve = partial(kernel.solve_jobs, *arguments, keeps_bases)
            done = in_thread(clock, solve) if self._may_be_slow else solve()
            work = self._workspace[-1].work[0]
            clock.count(work)
            if done < len(jobs.outcomes) and work <= LONGEST_TASK:
                self._prepare(2 * len(pending.slots))

    def _prepare(self, slots: int) -> None:
        kernel, link, groups = self._kernel, self._link, self._future.pool.groups
        columns = np.append(link.state, link.stage.n_columns)
        slots = min(slots, len(columns) + 1)
        known = _PACKED.setdefault(link, {})
        if slots not in known:
            known[slots] = _packed(link, slots)
        data, pattern, places = known[slots]
        rows, now = len(data.row_lower.base), kernels.load("scenario").new_current(data)
        np.concatenate([data.lower.base, data.row_lower.base], out=now.lower)
        np.concatenate([data.upper.base, data.row_upper.base], out=now.upper)
        entries = link.technology.entries.base.copy()
        technology = kernel.Technology(*pattern, entries, np.zeros((1, rows)), np.zeros(rows))
        tableau = kernel.tableau.new_tableau(data, rows <= _DENSE_ROWS)
        self._workspace = data, technology, now, tableau
        self._pending = np.zeros(2, np.int64), columns, np.full(slots, kernel.EMPTY), places
        bases = np.full((groups, len(now.lower)), kernel.BASIC, np.int8)
        bases[:, : len(data.cost.base)] = kernel.tableau.AT_LOWER
        self._starts = np.full(1, kernel.NO_GROUP), bases, np.full((groups, slots), kernel.EMPTY)
        self._is_anchored = False


def _packed(link: Link, slots: int) -> tuple[Any, Any, Any]:
    """What no solve changes: the stage with empty slots, T, and the order of W by columns."""
    scenario, matrix = kernels.load("scenario"), link.technology
    empty = np.zeros((len(link.state) + 2, slots))
    empty[-1] = -np.inf
    stage = with_cuts(link, empty, np.inf)
    data = scenario.pack(stage, exact_rows(as_recourse(link, stage)))
    links = [each.astype(np.uint32) for each in (matrix.indptr, matrix.columns)]
    places = np.argsort(np.argsort(data.row_columns, kind="stable")).astype(np.uint32)
    return data, (scenario.varying(matrix.entries), *links), places
