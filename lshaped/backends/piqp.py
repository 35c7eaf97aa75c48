"""PIQP: a proximal interior-point method for quadratic programs."""

import math
from typing import Any

import numpy as np
import piqp

from lshaped.backends.program import (
    LONG_SOLVE_ENTRIES,
    Answer,
    FactoringBackend,
    Program,
    narrow_csc,
)
from lshaped.support.clock import Clock

_MAX_ITERATIONS = 250
_SMALL_ITERATIONS = 80  # a small program that converges at all takes 20 to 50
# Where its residuals stall, the cause is most often its own scaling.
_VARIANTS: list[dict[str, Any]] = [
    {},
    {"preconditioner_scale_cost": True},
    {"preconditioner_iter": 0},
]
# Its ordering adds up the positions of a line's entries in 32 bits, and crashes on an overflow. It
# passes over a dense line: one whose entries are this many times the root of the system's order.
_LARGEST_SUM, _DENSE_LINE = 2**31 - 1, 10


def is_too_large(program: Program) -> bool:
    """Whether PIQP might take the process down with it."""
    matrix, order = program.matrix, sum(program.matrix.shape)
    dense = _DENSE_LINE * math.sqrt(order)
    if dense * order <= _LARGEST_SUM:
        return False
    in_columns = np.bincount(matrix.indices, minlength=matrix.shape[1])
    if program.hessian is not None:
        in_columns += np.diff(program.hessian.indptr)
    entries = np.append(in_columns, np.diff(matrix.indptr))
    return int(entries[entries <= dense].max(initial=0)) * order > _LARGEST_SUM


class Piqp(FactoringBackend):
    quick_set_up_seconds = 0.005  # nothing stops it between its iterations either
    _pattern = b""

    def load(self, program: Program) -> bool:
        if is_too_large(program):
            return False
        equal = program.row_lower == program.row_upper
        # PIQP prints a warning for a row that has no bound.
        ranged = ~equal & (np.isfinite(program.row_lower) | np.isfinite(program.row_upper))
        vectors = {
            "c": program.cost,
            "b": program.row_lower[equal],
            "h_l": program.row_lower[ranged],
            "h_u": program.row_upper[ranged],
            "x_l": program.lower,
            "x_u": program.upper,
        }
        pattern = np.isfinite(program.stacked_bounds()).tobytes() + equal.tobytes()
        if program.shares_matrices(self.loaded) and pattern == self._pattern:
            self._solver.update(**vectors)
        else:
            self._set_up(program, equal, ranged, vectors)
        self.loaded, self._pattern, self._rows = program, pattern, (equal, ranged)
        return True

    def run(self, program: Program, clock: Clock, start: Any) -> Answer | None:
        # Even a run that stalled often ends on a point that passes our own check.
        if self._solver.solve() not in (piqp.PIQP_SOLVED, piqp.PIQP_MAX_ITER_REACHED):
            return None
        result, (equal, ranged) = self._solver.result, self._rows
        duals = np.zeros(len(equal))
        duals[equal], duals[ranged] = -result.y, result.z_l - result.z_u
        return Answer(result.x.copy(), duals)

    def _set_up(self, program: Program, equal: Any, ranged: Any, vectors: dict[str, Any]) -> None:
        self._solver: Any = piqp.SparseSolver()
        settings = self._solver.settings
        settings.eps_abs = settings.eps_duality_gap_abs = self.tolerance
        settings.eps_rel = settings.eps_duality_gap_rel = self.tolerance / 10
        is_small = program.matrix.nnz < LONG_SOLVE_ENTRIES
        settings.max_iter = _SMALL_ITERATIONS if is_small else _MAX_ITERATIONS
        for name, value in _VARIANTS[self.variant].items():
            setattr(settings, name, value)
        equalities, ranges = (narrow_csc(program.matrix[rows]) for rows in (equal, ranged))
        self._solver.setup(P=program.upper_hessian(), A=equalities, G=ranges, **vectors)
