"""HiGHS's branch and cut, for a linear program with integer variables."""

import math
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np

from lshaped.backends.highs import new_highs, pass_model
from lshaped.backends.program import Program
from lshaped.model.data import Array, Mask
from lshaped.model.tolerances import ACCURACY
from lshaped.support.clock import Clock, Stop
from lshaped.support.limits import Crash, Report, in_process
from lshaped.support.work import FACTORING_WORK, MILLISECOND

# HiGHS tells nothing of its work as it goes, but it polls us at the same steps in every run.
_ENTRY_WORK = 2 * FACTORING_WORK  # of a node, or at the root of a round of cuts
# The `bulk` from which its presolve, LPs and heuristics can go for a second without a poll.
_LONG_SILENCE = 1e7
_Status = highspy.HighsModelStatus


@dataclass(frozen=True)
class MipAnswer:
    """HiGHS's word. No check short of another search could confirm its bound."""

    z: Array | None  # the best point, integer to within the tolerance
    bound: float  # +inf if there is no integer point, and −inf if nothing is known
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
    highs = new_highs(ACCURACY, **options, time_limit=clock.remaining)
    if pass_model(highs, program, integer, offset) == highspy.HighsStatus.kError:
        return MipAnswer(None, -math.inf)
    if start is not None:
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    if program.bulk <= _LONG_SILENCE:
        return _search(highs, clock, trial)
    news: dict[str, Any] = {"z": None, "bound": -math.inf}
    try:
        return in_process(clock, lambda report: _search(highs, clock, trial, report), news.update)
    except Stop:
        return MipAnswer(**news, is_cut_short=True)
    except Crash:
        return MipAnswer(news["z"], -math.inf)


def _search(highs: Any, clock: Clock, trial: Trial, report: Report | None = None) -> MipAnswer:
    """`report` gets fields of the answer as they improve."""
    budget, entries, counted = clock.work + trial.work, highs.getNumNz(), 0

    def poll(event: Any) -> None:
        nonlocal counted
        nodes, bound = event.data_out.mip_node_count, event.data_out.mip_dual_bound
        steps, counted = max(nodes - counted, 1), nodes
        clock.count(steps * (MILLISECOND + _ENTRY_WORK * entries))
        if report is not None and math.isfinite(bound):
            report({"bound": bound, "nodes": nodes})
        event.interrupt(clock.interrupted or (clock.work > budget and bound < trial.bar))

    highs.cbMipInterrupt.subscribe(poll)
    if report is not None:
        highs.cbMipImprovingSolution.subscribe(
            lambda event: report({"z": np.array(event.data_out.mip_solution)})
        )
    highs.run()
    info, status = highs.getInfo(), highs.getModelStatus()
    has_point = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    z = np.array(highs.getSolution().col_value) if has_point else None
    is_cut_short = status in (_Status.kTimeLimit, _Status.kInterrupt)
    bound = math.inf if status == _Status.kInfeasible else -math.inf
    if (is_cut_short or status == _Status.kOptimal) and math.isfinite(info.mip_dual_bound):
        bound = info.mip_dual_bound
    return MipAnswer(z, bound, max(info.mip_node_count, 0), is_cut_short)
