"""HiGHS's branch and cut, for a linear program with whole variables."""

import math
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np

from lshaped.backends.program import Program
from lshaped.model.data import Array, Mask
from lshaped.support.clock import Clock

_PIVOT_WORK, _PIVOT_ROW_WORK = 20_000, 30  # of one simplex iteration, with the cuts around it


@dataclass(frozen=True)
class MipAnswer:
    """HiGHS's word. No check short of another search could confirm its bound."""

    z: Array | None  # the best point, whole to within the tolerance
    bound: float  # +inf if there is no whole point, and −inf if nothing is known
    nodes: int


def solve_mip(
    program: Program,
    integer: Mask,
    clock: Clock,
    *,
    offset: float = 0.0,
    start: Array | None = None,
    **options: Any,
) -> MipAnswer:
    """`start` has values for the first columns, and `options` are HiGHS's own."""
    highs: Any = highspy.Highs()
    usual = {"output_flag": False, "small_matrix_value": 1e-12, "large_matrix_value": 1e30}
    for name, value in (usual | options | {"time_limit": clock.remaining}).items():
        highs.setOptionValue(name, value)
    if pass_model(highs, program, integer, offset) == highspy.HighsStatus.kError:
        return MipAnswer(None, -math.inf, 0)
    if start is not None:
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    for hook in (highs.cbMipInterrupt, highs.cbSimplexInterrupt):
        hook.subscribe(lambda event: event.interrupt(clock.interrupted))
    highs.run()
    info, status = highs.getInfo(), highs.getModelStatus()
    pivot_work = _PIVOT_WORK + _PIVOT_ROW_WORK * len(program.row_lower)
    clock.count(max(info.simplex_iteration_count, 0) * pivot_work)
    has_point = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    z = np.array(highs.getSolution().col_value) if has_point else None
    return MipAnswer(z, _bound(status, info.mip_dual_bound), max(info.mip_node_count, 0))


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


def _bound(status: Any, claimed: float) -> float:
    known = highspy.HighsModelStatus
    if status == known.kInfeasible:
        return math.inf
    searched = (known.kOptimal, known.kTimeLimit, known.kInterrupt, known.kSolutionLimit)
    return claimed if status in searched and math.isfinite(claimed) else -math.inf
