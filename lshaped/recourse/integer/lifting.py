"""Raise Benders cuts where a binary variable sets a capacity (after Wentges, 1996).

The usual cut values a closed site as if all its capacity would earn its best price. But a binary
variable has only two values, and its rows can have their best duals for each.
"""

import numpy as np

from lshaped import kernels
from lshaped.model.data import Array, Indices
from lshaped.model.problem import Problem
from lshaped.model.tolerances import SOLVER_TOLERANCE
from lshaped.support.clock import Clock
from lshaped.support.work import CALL_WORK, KERNEL_WORK


def switched_rows(model: Problem) -> Indices:
    """Rows whose only entry of T is a binary variable's, and no two of which share a column."""
    first, matrix, technology = model.first, model.second.matrix, model.technology
    is_binary = first.integer & (first.lower.base == 0) & (first.upper.base == 1)
    lengths = np.diff(matrix.indptr)
    rows = np.flatnonzero((np.diff(technology.indptr) == 1) & (lengths > 1))
    rows = rows[is_binary[technology.columns[technology.indptr[rows]]]]
    is_taken, kept = np.zeros(matrix.shape[1], bool), []
    for row in rows[np.argsort(-lengths[rows], kind="stable")].tolist():
        columns = matrix.columns[matrix.indptr[row] : matrix.indptr[row + 1]]
        if not is_taken[columns].any():
            is_taken[columns] = True
            kept.append(row)
    return np.array(kept, np.int64)


class Lifting:
    def __init__(self, part: Problem) -> None:
        self._kernel, scenario = kernels.load("lifting.block"), kernels.load("scenario")
        self._data = scenario.pack(part.second)
        self._current, self._rows = scenario.new_current(self._data), switched_rows(part)
        links = part.technology.indptr[self._rows]
        self._switches = part.technology.columns[links]
        entries = part.technology.entries.expanded(part.n_scenarios)[:, links]
        self._shifts = np.ascontiguousarray(entries[:, :, None] * np.array([0.0, 1.0]))
        self._work = CALL_WORK + KERNEL_WORK // 4 * part.n_scenarios * part.second.matrix.nnz

    def lift(self, x: Array, duals: Array, heights: Array, slopes: Array, clock: Clock) -> None:
        """The cuts of these feasible duals at x, in place. They then hold at binary points only."""
        gains = np.empty_like(self._shifts)
        self._kernel.gains(self._data, self._current, self._rows, self._shifts, duals, gains)
        clock.count(self._work)
        closed, opened = (1 - SOLVER_TOLERANCE) * np.moveaxis(gains, 2, 0)
        heights += closed.sum(axis=1) + (opened - closed) @ x[self._switches]
        np.add.at(slopes.T, self._switches, (opened - closed).T)
