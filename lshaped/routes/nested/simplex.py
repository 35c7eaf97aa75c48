"""A linear stage, solved by the compiled dual simplex method with its cuts on demand."""

import numpy as np

from lshaped import kernels
from lshaped.model.data import Array
from lshaped.model.tolerances import exact_rows
from lshaped.routes.nested.chain import Link
from lshaped.routes.nested.cost_to_go import CostToGo
from lshaped.routes.nested.jobs import Answers, Jobs
from lshaped.routes.nested.with_cuts import as_recourse, with_cuts
from lshaped.support.clock import Clock
from lshaped.support.work import LONGEST_TASK

_FIRST_SLOTS = 16  # their number doubles whenever that many cuts bind at once
_DENSE_ROWS = 64  # up to which the inverse of a basis is kept in full


class SimplexStage:
    """It keeps a basis for each group of outcomes, from one call to the next."""

    def __init__(self, link: Link, future: CostToGo, anchor: Array | None) -> None:
        """See `StageSolver` for the `anchor`."""
        self._kernel, self._scenario = kernels.load("nested.stage"), kernels.load("scenario")
        self._link, self._future, self._anchor = link, future, anchor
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
        given = kernel.Jobs(*jobs), kernel.Output(*answers)
        table, edges, is_bounded, _ = self._future.rows
        while done < len(jobs.outcomes):
            clock.check()
            pending = kernel.Pending(table, *self._pending, np.empty(table.shape[1]))
            groups = kernel.Groups(self._link.groups, edges, is_bounded, *self._starts)
            if not keeps_bases:
                groups.loaded[0] = kernel.NO_GROUP
            done = kernel.solve_jobs(
                *self._workspace, pending, groups, *given, done, int(LONGEST_TASK), keeps_bases
            )
            work = self._workspace[-1].work[0]
            clock.count(work)
            if done < len(jobs.outcomes) and work <= LONGEST_TASK:
                self._prepare(2 * len(pending.slots))

    def _prepare(self, slots: int) -> None:
        kernel, scenario, link = self._kernel, self._scenario, self._link
        columns = np.append(link.state, link.stage.n_columns)
        slots = min(slots, len(columns) + 1)
        empty = np.zeros((len(columns) + 1, slots))
        empty[-1] = -np.inf
        stage = with_cuts(link, empty, np.inf)
        data = scenario.pack(stage, exact_rows(as_recourse(link, stage)))
        now = scenario.new_current(data)
        now.lower[:] = np.append(stage.lower.base, stage.row_lower.base)
        now.upper[:] = np.append(stage.upper.base, stage.row_upper.base)
        tableau = kernel.tableau.new_tableau(data, stage.n_rows <= _DENSE_ROWS)
        matrix = link.technology
        technology = kernel.Technology(
            scenario.varying(matrix.entries),
            matrix.indptr.astype(np.uint32),
            matrix.columns.astype(np.uint32),
            matrix.entries.base.copy(),
            np.zeros((1, stage.n_rows)),
            np.zeros(stage.n_rows),
        )
        self._workspace = data, technology, now, tableau
        places = np.argsort(tableau.columns.source).astype(np.uint32)
        self._pending = np.zeros(2, np.int64), columns, np.full(slots, kernel.EMPTY), places
        groups = self._future.pool.groups
        bases = np.full((groups, len(now.lower)), kernel.BASIC, np.int8)
        bases[:, : stage.n_columns] = kernel.tableau.AT_LOWER
        held = np.full((groups, slots), kernel.EMPTY)
        self._starts = np.full(1, kernel.NO_GROUP), bases, held
        self._is_anchored = False
