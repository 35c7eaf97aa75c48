"""`method="interior_point"`: Newton steps on all scenarios together, and a check of the result."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lshaped.backends.certificate import ACCURACY
from lshaped.model.data import Array
from lshaped.model.problem import form_size
from lshaped.model.risk import is_averse
from lshaped.recourse.interior import work
from lshaped.recourse.interior.blocks import Graph, graphs_of
from lshaped.recourse.interior.mehrotra import Mehrotra, Progress, Tuning
from lshaped.routes.cuts.route import solve_by_cuts
from lshaped.routes.extensive.route import finish_whole_solve, solve_extensive
from lshaped.routes.interior.neutral import (
    with_tail_variables,
    with_weighty_scenarios,
    without_tail_variables,
)
from lshaped.routes.interior.proof import Proof
from lshaped.routes.interior.whole import WholeProblem
from lshaped.solving.run import Run
from lshaped.support.clock import Stop
from lshaped.support.errors import InputError
from lshaped.support.status import Status

# Further tries are for one that stalled within this relative gap, and so has no infeasible problem.
_NEARLY_SOLVED = 1e-3
# Most stalls come from rounding, which a larger proximal term damps. But where multipliers drift,
# the dual term itself keeps the rows from being met.
_DAMPED = (Tuning(primal_proximal=1e-9), Tuning(primal_proximal=1e-11, dual_proximal=1e-9))
_UNDAMPED = Tuning(dual_proximal=1e-13)
# The gap to aim for, as a share of the tolerance: a proof charges for more than the estimate does.
# Where steps are cheap, two more of them put x next to its vertex.
_GAP_SHARE, _FINE_GAP_SHARE, _CHEAP_STEP_WORK = 0.2, 1e-3, 3e6
# The errors' estimates are cautious. So a point is checked anyway, once its gap is this far
# below its aim, or is within the tolerance and has not improved for this many iterations.
_AMPLE_GAP, _IDLE = 0.01, 2
_FEASIBLE = ACCURACY / 10  # as for a library's answer
_LEAST_GAP = 1e-13  # relative: aiming lower only stalls
_MOST_MEMORY = 8 * 2**30  # bytes, beyond which `auto` prefers cuts
_SMALL_FORM = 10_000  # in a larger one, a library is slow to prove that there is no optimum
_GRACE_SECONDS = 0.25  # to check the last point after a limit
_HEADING = " step        objective       gap    primal      dual     time"


def solve_by_interior_point(run: Run) -> None:
    """The method finds optima alone. Where it finds none, another route shows why."""
    if reason := obstacle(run):
        raise InputError(f"method 'interior_point' does not apply, since {reason}: choose auto")
    method = InteriorPoint(run)
    try:
        method.solve()
    except Stop as stop:
        if stop.status != Status.NUMERICAL_ERROR:
            raise
        name, route = "cuts", solve_by_cuts
        if not method.has_diverged or form_size(method.model) <= _SMALL_FORM:
            name, route = "the extensive form", solve_extensive
        run.log.note("route", f"{name}, since {stop.message}")
        route(run)


def obstacle(run: Run) -> str | None:
    """Why the method does not apply, if so."""
    model = run.instance.model
    if model.first.cones or model.second.cones:
        return "the problem has cones"
    if is_averse(run.settings.risk) and model.second.hessian.nnz:
        return "CVaR of a quadratic cost needs cones"
    return None


@dataclass
class _Nearest:
    """How near the iterates of one try came to an optimum."""

    error: float = np.inf  # the relative gap or the primal error, whichever is larger
    has_met_rows: bool = False
    has_met_the_rest: bool = False

    def note(self, progress: Progress) -> None:
        gap = progress.gap / (1 + abs(progress.cost))
        self.error = min(self.error, float(np.maximum(gap, progress.primal_error)))
        gap_miss, primal_miss, dual_miss = progress.misses
        self.has_met_rows |= bool(primal_miss <= 1)
        self.has_met_the_rest |= bool(gap_miss <= 1 and dual_miss <= 1)

    @property
    def lacks_only_rows(self) -> bool:
        return self.has_met_the_rest and not self.has_met_rows


class InteriorPoint:
    def __init__(self, run: Run) -> None:
        self.run, model, risk = run, run.instance.model, run.settings.risk
        if risk is not None and is_averse(risk):
            model = with_tail_variables(model, risk)
        self.model = with_weighty_scenarios(model)
        self.has_diverged = False  # as it does on an infeasible or an unbounded problem

    @cached_property
    def graphs(self) -> tuple[Graph, Graph]:
        return graphs_of(self.model)

    @cached_property
    def link_work(self) -> float:
        return work.of_links(self.model)

    @cached_property
    def fits(self) -> bool:
        if work.link_memory(self.model) > _MOST_MEMORY:
            return False
        return work.memory(*self.graphs, self.model.n_scenarios) <= _MOST_MEMORY

    def is_quicker_than(self, other: float) -> bool:
        """By expected work. The scenario is analysed only once its sizes alone cannot tell."""
        return other > self._least_work and self.fits and other > self._expected_work

    def is_slower_than(self, other: float) -> bool:
        return self.fits and self._expected_work > other

    @cached_property
    def _least_work(self) -> float:
        return work.least_work(self.model)

    @cached_property
    def _expected_work(self) -> float:
        return work.expected_work(*self.graphs, self.model.n_scenarios) + self.link_work

    def solve(self) -> None:
        run, threads = self.run, self.run.settings.thread_count
        run.ending.method, run.ending.backend = "interior_point", "batched_interior"
        run.clock.check()
        pool = ThreadPoolExecutor(threads, "lshaped") if threads > 1 else None
        with pool or nullcontext(), np.errstate(all="ignore"):
            whole = WholeProblem(self.model, self.graphs, run.clock, pool)
            nearest = self._try(whole, Tuning())
            self.has_diverged = not nearest.error <= _NEARLY_SOLVED
            remedies = (_UNDAMPED, *_DAMPED) if nearest.lacks_only_rows else (*_DAMPED, _UNDAMPED)
            for tuning in remedies:
                if run.is_solved or self.has_diverged:
                    break
                run.ending.retries += 1
                self._try(whole, tuning)
        if not run.is_solved:
            outcome = "diverged" if self.has_diverged else "stalled"
            raise Stop(Status.NUMERICAL_ERROR, f"the interior-point method {outcome}")
        finish_whole_solve(run)

    def _try(self, whole: WholeProblem, tuning: Tuning) -> _Nearest:
        run, model, nearest = self.run, self.model, _Nearest()
        share = _FINE_GAP_SHARE if whole.system.factor_work <= _CHEAP_STEP_WORK else _GAP_SHARE

        def gap_wanted(cost: Array) -> Array:
            size = np.abs(cost * whole.cost_unit + model.constant)
            tolerance = np.maximum(run.abs_tol, run.settings.rel_tol * size) / whole.cost_unit
            return np.maximum(share * tolerance, _LEAST_GAP * (1 + np.abs(cost)))

        is_curved = bool(model.first.hessian.nnz or model.second.hessian.nnz)
        method = Mehrotra(whole.system, tuning, gap_wanted, is_curved)
        try:
            for step, progress in enumerate(method.iterates()):
                self._log(step, progress, whole.cost_unit)
                nearest.note(progress)
                gap_miss = progress.misses[0]
                is_stuck = method.idle >= _IDLE and gap_miss * share <= 1
                if progress.miss <= 1 or gap_miss <= _AMPLE_GAP or is_stuck:
                    self._take(whole.prove())
                    if run.is_solved:
                        break
        except Stop:
            with suppress(Stop), run.clock.overtime(_GRACE_SECONDS):
                self._take(whole.prove())
            raise
        return nearest

    def _take(self, proof: Proof) -> None:
        run, ending = self.run, self.run.ending
        z, duals = proof.z, proof.duals * self.model.n_scenarios
        if is_averse(run.settings.risk):
            z, duals = without_tail_variables(run.instance.model, z, duals)
        if proof.primal_error <= _FEASIBLE:
            run.offer_point(z, proof.value)
        # A bound above a feasible point's cost shows that the errors were not harmless.
        if proof.dual_error <= ACCURACY and proof.bound <= ending.upper + run.tolerance:
            run.offer_bound(proof.bound)
        if ending.point is z:
            ending.primal_dual = z, duals
        ending.rvt = ending.upper - ending.lower

    def _log(self, step: int, progress: Progress, cost_unit: float) -> None:
        run, unit = self.run, self.run.instance.scaling.objective_unit
        objective = (progress.cost * cost_unit + self.model.constant) * unit
        run.log.progress(
            _HEADING,
            f"{step:>5}{objective:>17.10g}{progress.gap * cost_unit * abs(unit):>10.2e}"
            f"{progress.primal_error:>10.2e}{progress.dual_error:>10.2e}{run.clock.wall:>8.2f}s",
            run.clock.wall,
        )
