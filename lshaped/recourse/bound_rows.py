"""Rows such as y ≤ d x are mere bounds once x is known, which the simplex method gets for free."""

from collections.abc import Callable

import numpy as np

from lshaped.backends.verified import Outcome
from lshaped.model.data import Array, Indices, ScenarioVector, fastest_form
from lshaped.model.problem import Problem, Stage, altered
from lshaped.recourse.solver import ScenarioSolver, Solutions
from lshaped.support.clock import Clock
from lshaped.support.work import KERNEL_WORK


def bound_rows(stage: Stage) -> Indices:
    """The rows y_j + (Tx)_i ≤ 0 of a y_j that starts at 0, and no more than one for each j.

    There are none where W is random, or where no other row would be left.
    """
    matrix = stage.matrix
    is_bound = (np.diff(matrix.indptr) == 1) & (stage.row_upper.magnitudes() == 0)
    is_bound &= stage.row_lower.base == -np.inf
    is_bound[stage.row_lower.index] = False
    rows = np.flatnonzero(is_bound)
    entries = matrix.indptr[rows]
    is_plain = (matrix.entries.base[entries] == 1) & (
        stage.lower.magnitudes()[matrix.columns[entries]] == 0
    )
    rows, columns = rows[is_plain], matrix.columns[entries[is_plain]]
    rows = rows[np.unique(columns, return_index=True)[1]]
    return rows[:0] if matrix.is_random or len(rows) == stage.n_rows else rows


class BoundRows(ScenarioSolver):
    """Gives a linear kernel the other rows, and turns reduced costs into these rows' duals."""

    def __init__(self, part: Problem, kernel: Callable[[Problem], ScenarioSolver]) -> None:
        second, count = part.second, part.n_scenarios
        self._rows = bound_rows(second)
        columns = second.matrix.columns[second.matrix.indptr[self._rows]]
        is_other = np.ones(second.n_rows, bool)
        is_other[self._rows] = False
        self._others = np.flatnonzero(is_other)
        # The kernel reads this table afresh in each pass.
        varying = np.union1d(columns, second.upper.index)
        self._uppers = np.ascontiguousarray(second.upper.expanded(count)[:, varying])
        self._places = np.searchsorted(varying, columns)
        self._own_uppers = self._uppers[:, self._places]
        self._costs = second.cost.expanded(count if second.cost.is_random else 1)[:, columns]
        stage = altered(
            second,
            matrix=second.matrix.only_rows(is_other),
            row_lower=second.row_lower.only(is_other),
            row_upper=second.row_upper.only(is_other),
            upper=ScenarioVector(second.upper.base, varying, self._uppers),
            row_names=None,
        )
        self._part = altered(part, second=stage, technology=part.technology.only_rows(is_other))
        self._entries = fastest_form(stage.matrix.base[:, columns])
        self._kernel = kernel(self._part)

    def solve(self, shifts: Array, solutions: Solutions, clock: Clock) -> None:
        limits = -shifts[:, self._rows]
        if limits.min(initial=0.0) < 0:
            return  # no y is so small, which a library will prove
        self._uppers[:, self._places] = np.minimum(limits, self._own_uppers)
        inner = Solutions.unsolved(self._part, keep_decisions=False)
        inner.decisions = solutions.decisions
        self._kernel.solve(np.ascontiguousarray(shifts[:, self._others]), inner, clock)
        is_solved = (inner.outcomes == Outcome.SOLVED)[:, None]  # a Farkas ray knows no costs
        reduced = is_solved * self._costs - inner.duals @ self._entries
        solutions.duals[:, self._rows] = reduced.clip(max=0) * (limits <= self._own_uppers)
        solutions.duals[:, self._others] = inner.duals
        solutions.outcomes[:] = inner.outcomes
        solutions.values[:], solutions.bounds[:] = inner.values, inner.bounds
        clock.count(KERNEL_WORK * reduced.size)
