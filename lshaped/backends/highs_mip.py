"""HiGHS's branch and cut, for a linear program with whole variables."""

import math
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np

from lshaped.backends.highs import pass_model
from lshaped.backends.program import Program
from lshaped.model.data import Array, Mask
from lshaped.support.clock import Clock

# HiGHS tells nothing of its work as it goes, but it polls us at the same steps in every run.
_POLL_WORK = 1_000_000
_ROOT_ENTRY_WORK, _NODE_ENTRY_WORK = 12_000, 3000  # at the root, a round of cuts lies between two
_Status = highspy.HighsModelStatus


@dataclass(frozen=True)
class MipAnswer:
    """HiGHS's word. No check short of another search could confirm its bound."""

    z: Array | None  # the best point, whole to within the tolerance
    bound: float  # +inf if there is no whole point, and −inf if nothing is known
    nodes: int = 0
    is_cut_short: bool = False  # by the time limit, by Ctrl-C or by the end of a trial


@dataclass(frozen=True)
class Trial:
    """A search is given up after this much counted work, unless its bound has reached `bar`."""

    work: float = math.inf
    bar: float = math.inf


_UNLIMITED = Trial()


def solve_mip(
    program: Program,
    integer: Mask,
    clock: Clock,
    *,
    offset: float = 0.0,
    start: Array | None = None,
    trial: Trial = _UNLIMITED,
    **options: Any,
) -> MipAnswer:
    """`start` has values for the first columns, and `options` are HiGHS's own."""
    highs: Any = highspy.Highs()
    usual = {"output_flag": False, "small_matrix_value": 1e-12, "large_matrix_value": 1e30}
    for name, value in (usual | options | {"time_limit": clock.remaining}).items():
        highs.setOptionValue(name, value)
    if pass_model(highs, program, integer, offset) == highspy.HighsStatus.kError:
        return MipAnswer(None, -math.inf)
    if start is not None:
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    budget = clock.work + trial.work

    def poll(event: Any) -> None:
        entry_work = _NODE_ENTRY_WORK if event.data_out.mip_node_count else _ROOT_ENTRY_WORK
        clock.count(_POLL_WORK + entry_work * program.matrix.nnz)
        has_failed = clock.work > budget and event.data_out.mip_dual_bound < trial.bar
        event.interrupt(clock.interrupted or has_failed)

    highs.cbMipInterrupt.subscribe(poll)
    highs.run()
    info, status = highs.getInfo(), highs.getModelStatus()
    has_point = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    z = np.array(highs.getSolution().col_value) if has_point else None
    is_cut_short = status in (_Status.kTimeLimit, _Status.kInterrupt)
    bound = math.inf if status == _Status.kInfeasible else -math.inf
    if (is_cut_short or status == _Status.kOptimal) and math.isfinite(info.mip_dual_bound):
        bound = info.mip_dual_bound
    return MipAnswer(z, bound, max(info.mip_node_count, 0), is_cut_short)
