"""`method="interior_point"`: Newton steps on all scenarios together, and a check of the result."""

from collections.abc import Generator
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lshaped.backends.certificate import ACCURACY
from lshaped.cutting.bounds import Progress as Step
from lshaped.model.data import Array
from lshaped.model.problem import Problem
from lshaped.recourse.interior import work
from lshaped.recourse.interior.blocks import Graph, graphs_of
from lshaped.recourse.interior.cones import takes
from lshaped.recourse.interior.mehrotra import Mehrotra, Progress, Tuning
from lshaped.routes.base import Iterations, Route
from lshaped.routes.extensive.route import offer_solution
from lshaped.routes.interior.neutral import (
    with_weighty_scenarios,
)
from lshaped.routes.interior.proof import Proof
from lshaped.routes.interior.rays import raise_certificate
from lshaped.routes.interior.whole import WholeProblem
from lshaped.support.clock import Stop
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
_GRACE_SECONDS = 0.25  # to check the last point after a limit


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


class InteriorPoint(Route):
    name, backend = "interior_point", "batched_interior"
    has_diverged = False  # as it does on an infeasible or an unbounded problem

    def obstacle(self) -> str | None:
        if not self.run.options.risk.is_separable:
            return "a risk measure that is known by its weights alone needs cuts"
        if self.run.instance.undrawn:
            return "the sample is drawn on the cluster"
        cones = (*self.model.first.cones, *self.model.second.cones)
        return None if takes(cones) else "the problem has semidefinite cones"

    def work(self) -> float:
        return self._expected_work

    @cached_property
    def model(self) -> Problem:
        return with_weighty_scenarios(self.run.options.risk.neutral_form(self.run.instance.model))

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

    def iterations(self) -> Iterations:
        run, options = self.run, self.run.options
        run.clock.check()
        whole = WholeProblem(self.model, self.graphs, run.clock, options.threads, options.client)
        with closing(whole), np.errstate(all="ignore"):
            nearest = yield from self._try(whole, Tuning())
            self.has_diverged = not nearest.error <= _NEARLY_SOLVED
            remedies = (_UNDAMPED, *_DAMPED) if nearest.lacks_only_rows else (*_DAMPED, _UNDAMPED)
            for tuning in remedies:
                if run.bounds.are_closed or self.has_diverged:
                    break
                run.clock.counters.add("retries")
                yield from self._try(whole, tuning)
        if not run.bounds.are_closed:
            if self.has_diverged:
                raise_certificate(run, self.model)
            outcome = "diverged" if self.has_diverged else "stalled"
            raise Stop(Status.NUMERICAL_ERROR, f"the interior-point method {outcome}")

    def _try(self, whole: WholeProblem, tuning: Tuning) -> Generator[Step, None, _Nearest]:
        run, model, nearest = self.run, self.model, _Nearest()
        share = _FINE_GAP_SHARE if whole.system.factor_work <= _CHEAP_STEP_WORK else _GAP_SHARE

        def gap_wanted(cost: Array) -> Array:
            size = np.abs(cost * whole.cost_unit + model.constant)
            tolerance = np.maximum(run.bounds.abs_tol, run.bounds.rel_tol * size) / whole.cost_unit
            return np.maximum(share * tolerance, _LEAST_GAP * (1 + np.abs(cost)))

        is_curved = any(stage.hessian.nnz or stage.cones for stage in (model.first, model.second))
        method = Mehrotra(whole.system, tuning, gap_wanted, is_curved)
        try:
            for progress in method.iterates():
                nearest.note(progress)
                gap_miss = progress.misses[0]
                is_stuck = method.idle >= _IDLE and gap_miss * share <= 1
                if progress.miss <= 1 or gap_miss <= _AMPLE_GAP or is_stuck:
                    self._take(whole.prove())
                yield Step(self.name)
                if run.bounds.are_closed:
                    break
        except Stop:
            with suppress(Stop), run.clock.overtime(_GRACE_SECONDS):
                self._take(whole.prove())
            raise
        return nearest

    def _take(self, proof: Proof) -> None:
        bounds = self.run.bounds
        value = proof.value if proof.primal_error <= _FEASIBLE else np.inf
        # A bound above a feasible point's cost shows that the errors were not harmless.
        is_bound = proof.dual_error <= ACCURACY
        is_bound &= proof.bound <= min(value, bounds.upper) + bounds.tolerance
        duals = proof.duals * self.model.n_scenarios
        offer_solution(self.run, proof.z, duals, value, proof.bound if is_bound else -np.inf)
