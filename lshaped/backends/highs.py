"""HiGHS: simplex for linear programs, an active-set method for quadratic ones."""

from typing import Any

import highspy
import numpy as np

from lshaped.backends.program import LONG_SOLVE_ENTRIES, Answer, Backend, Program, narrow_csc
from lshaped.model.data import Mask
from lshaped.support.clock import Clock

_VARIANTS: list[dict[str, Any]] = [
    {},
    {"presolve": "off", "simplex_scale_strategy": 0, "simplex_strategy": 4},
    {"solver": "ipm"},
]
INTERIOR_POINT = 2

_FINEST_TOLERANCE = 1e-10  # that HiGHS accepts
_SMALLEST_ENTRY, _LARGEST_ENTRY = 1e-12, 1e30  # by default it drops or refuses real entries of cuts
# Either method can cycle without end. These are several times what a cold start takes.
_BASE_STEPS, _STEPS_PER_LINE = 1000, 20  # of the active-set method; a line is a row or a column
_BASE_PIVOTS, _PIVOTS_PER_LINE, _MOST_PIVOTS = 10_000, 200, 2**30
_PIVOT_WORK = 5  # for each row, column and entry


def pivots_of(highs: Any) -> int:
    """Of the last run. After a failed one, the value that HiGHS returns is not initialised."""
    status, pivots = highs.getInfoValue("simplex_iteration_count")
    return max(pivots, 0) if status == highspy.HighsStatus.kOk else 0


class Highs(Backend):
    def __init__(self, tolerance: float = 1e-9, variant: int = 0) -> None:
        super().__init__(tolerance, variant)
        self._highs: Any = highspy.Highs()
        options = {
            "output_flag": False,
            "primal_feasibility_tolerance": max(tolerance, _FINEST_TOLERANCE),
            "dual_feasibility_tolerance": max(tolerance, _FINEST_TOLERANCE),
            "small_matrix_value": _SMALLEST_ENTRY,
            "large_matrix_value": _LARGEST_ENTRY,
            "qp_regularization_value": 0.0,  # the default moves the optimum
        }
        for name, value in (options | _VARIANTS[variant]).items():
            self._highs.setOptionValue(name, value)

    def solve(self, program: Program, clock: Clock, start: Any = None) -> Answer | None:
        highs = self._highs
        if not self._load(program):
            return None
        if start is not None:
            highs.setBasis(start)
        # The limit counts over all runs of this object.
        highs.setOptionValue("time_limit", highs.getRunTime() + clock.remaining)
        if program.matrix.nnz < LONG_SOLVE_ENTRIES or start is not None:
            highs.run()
        else:
            self._run_interruptibly(clock)
        clock.count(
            _PIVOT_WORK * pivots_of(highs) * (sum(program.matrix.shape) + program.matrix.nnz)
        )
        status = highs.getModelStatus()
        self.claims_ray = status == highspy.HighsModelStatus.kUnbounded
        if status != highspy.HighsModelStatus.kOptimal:
            self.loaded = None  # a failed run can leave a basis that fails the next one too
            return None
        solution = highs.getSolution()
        basis = highs.getBasis() if program.is_linear and program.row_keys is None else None
        return Answer(np.array(solution.col_value), np.array(solution.row_dual), start=basis)

    def _run_interruptibly(self, clock: Clock) -> None:
        def poll(event: Any) -> None:
            event.interrupt(clock.interrupted)

        hooks = (self._highs.cbSimplexInterrupt, self._highs.cbIpmInterrupt)
        for hook in hooks:
            hook.subscribe(poll)
        try:
            self._highs.run()
        finally:
            for hook in hooks:
                hook.unsubscribe(poll)

    def _load(self, program: Program) -> bool:
        old, self.loaded = self.loaded, None
        if old is not None and (program.shares_matrices(old) or self._change_rows(program, old)):
            accepted = self._change_vectors(program, old)
        else:
            accepted = self._pass_model(program)
        if accepted:
            self.loaded = program
        return accepted

    def _pass_model(self, program: Program) -> bool:
        highs, (rows, columns) = self._highs, program.matrix.shape
        statuses = [pass_model(highs, program, np.zeros(columns, bool))]
        if program.hessian is not None:
            lower = narrow_csc(program.upper_hessian().T)
            triangle = int(highspy.HessianFormat.kTriangular)
            arrays = (lower.indptr, lower.indices, lower.data)
            statuses.append(highs.passHessian(columns, lower.nnz, triangle, *arrays))
            steps = _BASE_STEPS + _STEPS_PER_LINE * (rows + columns)
            highs.setOptionValue("qp_iteration_limit", steps)
        pivots = _BASE_PIVOTS + _PIVOTS_PER_LINE * (rows + columns)
        highs.setOptionValue("simplex_iteration_limit", min(pivots, _MOST_PIVOTS))
        return highspy.HighsStatus.kError not in statuses

    def _change_rows(self, program: Program, old: Program) -> bool:
        """Delete and append rows in place, where their keys show that this is all that changed."""
        if (
            program.row_keys is None
            or old.row_keys is None
            or not (program.is_linear and old.is_linear)
        ):
            return False
        gone = np.flatnonzero(~np.isin(old.row_keys, program.row_keys))
        kept = len(old.row_keys) - len(gone)
        if len(gone):
            self._highs.deleteRows(len(gone), gone)
        matrix = program.matrix
        offset = matrix.indptr[kept]
        status = self._highs.addRows(
            matrix.shape[0] - kept,
            program.row_lower[kept:],
            program.row_upper[kept:],
            matrix.nnz - offset,
            matrix.indptr[kept:-1] - offset,
            matrix.indices[offset:],
            matrix.data[offset:],
        )
        return status != highspy.HighsStatus.kError

    def _change_vectors(self, program: Program, old: Program) -> bool:
        highs = self._highs
        rows, columns = (np.arange(size, dtype=np.int32) for size in program.matrix.shape)
        statuses = [highs.changeRowsBounds(len(rows), rows, program.row_lower, program.row_upper)]
        if program.cost is not old.cost:
            statuses.append(highs.changeColsCost(len(columns), columns, program.cost))
        if program.lower is not old.lower or program.upper is not old.upper:
            bounds = (program.lower, program.upper)
            statuses.append(highs.changeColsBounds(len(columns), columns, *bounds))
        return highspy.HighsStatus.kError not in statuses


def pass_model(highs: Any, program: Program, integer: Mask, offset: float = 0.0) -> Any:
    matrix = program.matrix
    rows, columns = matrix.shape
    return highs.passModel(
        columns,
        rows,
        matrix.nnz,
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        offset,
        program.cost,
        program.lower,
        program.upper,
        program.row_lower,
        program.row_upper,
        matrix.indptr,
        matrix.indices,
        matrix.data,
        integer.astype(np.int32),
    )
