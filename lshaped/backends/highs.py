"""HiGHS: simplex for linear programs, an active-set method for quadratic ones."""

from typing import Any

import highspy
import numpy as np

from lshaped.backends.program import LONG_SOLVE_ENTRIES, Answer, Backend, Program, narrow_csc
from lshaped.model.data import Mask
from lshaped.model.tolerances import SOLVER_TOLERANCE
from lshaped.support.clock import Clock
from lshaped.support.limits import in_process
from lshaped.support.work import pivot_work

_VARIANTS: list[dict[str, Any]] = [{}, {"solver": "ipm"}]
INTERIOR_POINT = 1
LONG_PRESOLVE = 3e8  # the `bulk` from which a cold start needs a process that a limit can kill

_FINEST_TOLERANCE = 1e-10  # that HiGHS accepts
_SMALLEST_ENTRY, _LARGEST_ENTRY = 1e-12, 1e30  # by default it drops or refuses real entries of cuts
# Either method can cycle without end. These are several times what a cold start takes.
_BASE_STEPS, _STEPS_PER_LINE = 1000, 20  # of the active-set method; a line is a row or a column
_BASE_PIVOTS, _PIVOTS_PER_LINE, _MOST_PIVOTS = 10_000, 200, 2**30


def pivots_of(highs: Any) -> int:
    """Of the last run. After a failed one, the value that HiGHS returns is not initialised."""
    status, pivots = highs.getInfoValue("simplex_iteration_count")
    return max(pivots, 0) if status == highspy.HighsStatus.kOk else 0


def new_highs(tolerance: float = SOLVER_TOLERANCE, **options: Any) -> Any:
    """A silent `highspy.Highs` that takes the data as it is."""
    highs: Any = highspy.Highs()
    usual = {
        "output_flag": False,
        "primal_feasibility_tolerance": max(tolerance, _FINEST_TOLERANCE),
        "dual_feasibility_tolerance": max(tolerance, _FINEST_TOLERANCE),
        "small_matrix_value": _SMALLEST_ENTRY,
        "large_matrix_value": _LARGEST_ENTRY,
        "qp_regularization_value": 0.0,  # the default moves the optimum
    }
    for name, value in (usual | options).items():
        highs.setOptionValue(name, value)
    return highs


def run_within_limits(highs: Any, clock: Clock) -> None:
    """For a continuous model. HiGHS keeps to them between two pivots, though not in presolve."""

    def poll(event: Any) -> None:
        event.interrupt(clock.interrupted)

    # The limit counts over all runs of this object.
    highs.setOptionValue("time_limit", highs.getRunTime() + clock.remaining)
    is_long = clock.can_stop and highs.getNumNz() >= LONG_SOLVE_ENTRIES
    hooks = (highs.cbSimplexInterrupt, highs.cbIpmInterrupt) if is_long else ()
    for hook in hooks:
        hook.subscribe(poll)
    try:
        highs.run()
    finally:
        for hook in hooks:
            hook.unsubscribe(poll)


class _Basis:
    """A `HighsBasis` that can come back from another process."""

    def __init__(self, basis: Any) -> None:
        self._basis, self._statuses = basis, None

    def __getstate__(self) -> dict[str, Any]:
        sides = (self._basis.col_status, self._basis.row_status)
        return {"_basis": None, "_statuses": [bytes(map(int, side)) for side in sides]}

    def load_into(self, highs: Any) -> None:
        if self._statuses is not None:
            kinds = {int(kind): kind for kind in highspy.HighsBasisStatus.__members__.values()}
            self._basis = basis = highspy.HighsBasis()
            basis.col_status, basis.row_status = ([kinds[k] for k in s] for s in self._statuses)
            basis.valid, basis.alien, self._statuses = True, False, None
        highs.setBasis(self._basis)


class Highs(Backend):
    def __init__(self, tolerance: float = SOLVER_TOLERANCE, variant: int = 0) -> None:
        super().__init__(tolerance, variant)
        self._highs = new_highs(tolerance, **_VARIANTS[variant])
        self._is_warm = False
        self._last_basis: _Basis | None = None  # of a run that `_highs` has not seen

    def solve(self, program: Program, clock: Clock, start: Any = None) -> Answer | None:
        if start is None and program.shares_matrices(self.loaded):
            start = self._last_basis
        if not self._load(program):
            return None
        if start is not None:
            start.load_into(self._highs)
        if start is not None or self._is_warm or program.bulk <= LONG_PRESOLVE:
            answer, self.claims_ray = self._run(program, clock)
            self._is_warm, self._last_basis = True, None
        else:
            answer, self.claims_ray = in_process(clock, lambda _: self._run(program, clock))
            self._last_basis = None if answer is None else answer.start
        if answer is None:
            self.loaded = None  # a failed run can leave a basis that fails the next one too
        return answer

    def _run(self, program: Program, clock: Clock) -> tuple[Answer | None, bool]:
        """The answer, and whether HiGHS claims a ray."""
        highs = self._highs
        run_within_limits(highs, clock)
        clock.count(pivot_work(pivots_of(highs), sum(program.matrix.shape) + program.matrix.nnz))
        status = highs.getModelStatus()
        if status != highspy.HighsModelStatus.kOptimal:
            return None, status == highspy.HighsModelStatus.kUnbounded
        solution = highs.getSolution()
        basis = _Basis(highs.getBasis()) if program.is_linear else None
        return Answer(np.array(solution.col_value), np.array(solution.row_dual), start=basis), False

    def _load(self, program: Program) -> bool:
        old, self.loaded = self.loaded, None
        if old is not None and program.shares_matrices(old):
            accepted = self._change_vectors(program, old)
        else:
            accepted, self._is_warm = self._pass_model(program), False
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
