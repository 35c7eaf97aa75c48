"""`method="interior_point"`: Newton steps on all scenarios together, and a check of the result."""

from contextlib import closing, suppress
from functools import cached_property

import numpy as np

from lshaped.cutting.bounds import Progress
from lshaped.model.data import Array
from lshaped.model.problem import Problem
from lshaped.recourse.interior.blocks import Graph, graphs_of
from lshaped.recourse.interior.cones import takes
from lshaped.recourse.interior.mehrotra import Mehrotra, Tuning
from lshaped.recourse.interior.work import Estimate
from lshaped.routes.base import Iterations, Route
from lshaped.routes.interior.neutral import NeutralSample, with_weighty_scenarios
from lshaped.routes.interior.offers import (
    offer_box_bound,
    offer_guess,
    offer_iterate,
    offer_priced_plan,
)
from lshaped.routes.interior.position import Position
from lshaped.routes.interior.rays import raise_certificate
from lshaped.routes.interior.whole import WholeProblem
from lshaped.routes.run import State
from lshaped.support.clock import Stop
from lshaped.support.status import Status

# One for each try. Smaller proximal terms slow the end down less, and larger ones damp noise more.
_TUNINGS = (Tuning(), Tuning(1e-12, 1e-13, adjusts=False), Tuning(1e-11, 1e-10))
# Among many cones, some outlier nearly always cuts the predictor short. Linear rows need the
# centring, to recover from rounding errors.
_CONIC_TUNINGS = (Tuning(1e-10, 1e-9, most_centring=0.3), _TUNINGS[1], Tuning())
# Further tries are for one that stalled within this relative gap, and so has no infeasible problem.
_NEARLY_SOLVED = 1e-3
# The gap to aim for, as a share of the tolerance: a proof charges for more than the estimate does.
# Where steps are cheap, two more of them put x next to its vertex.
_GAP_SHARE, _FINE_GAP_SHARE, _CHEAP_STEP_WORK = 0.2, 1e-3, 3e6
# The errors' estimates are cautious. So a point is checked anyway, once its gap is this far
# below its aim. Within the tolerance, it is enough that a check costs less than a step, or that
# nothing has improved for this many steps.
_AMPLE_GAP, _IDLE = 0.01, 2
_LEAST_GAP = 1e-13  # relative: aiming lower only stalls
_GRACE_SECONDS = 0.4  # after a limit, to check the last point, and again to save it


class InteriorPoint(Route):
    name, backend = "interior_point", "batched_interior"
    _position: Position | None = None  # once the route has begun
    _at_work: tuple[WholeProblem, Mehrotra] | None = None  # during a try

    def obstacle(self) -> str | None:
        if not self.run.options.risk.is_separable:
            return "a risk measure that is known by its weights alone needs cuts"
        cones = (*self.model.first.cones, *self.model.second.cones)
        return None if takes(cones) else "the problem has semidefinite cones"

    def work(self) -> float:
        return self.estimate.work

    @cached_property
    def model(self) -> Problem:
        return with_weighty_scenarios(self.run.options.risk.neutral_form(self.run.instance.model))

    @cached_property
    def graphs(self) -> tuple[Graph, Graph]:
        return graphs_of(self.model, self.run.clock)

    @cached_property
    def estimate(self) -> Estimate:
        return Estimate(self.model, self.run.instance.n_scenarios, lambda: self.graphs)

    @property
    def has_diverged(self) -> bool:
        """As it does on an infeasible or an unbounded problem."""
        return self._position is not None and not self._position.nearest <= _NEARLY_SOLVED

    def iterations(self) -> Iterations:
        run, options = self.run, self.run.options
        run.clock.check()
        self._position = position = run.stored(self.name, Position.read) or Position()
        sample = NeutralSample(run.instance, options.risk) if run.instance.undrawn else None
        whole = WholeProblem(
            self.model, self.graphs, run.clock, options.threads, options.client, sample
        )
        with closing(whole):
            while position.tries < len(_TUNINGS):
                yield from self._try(whole, position)
                if run.bounds.are_closed:
                    return
                position.tries, position.iterate = position.tries + 1, None
                if self.has_diverged:
                    position.tries = len(_TUNINGS)
                elif position.tries < len(_TUNINGS):
                    run.clock.counters.add("retries")
        if self.has_diverged and sample is None:
            raise_certificate(run, self.model)
        outcome = "diverged" if self.has_diverged else "stalled"
        raise Stop(Status.NUMERICAL_ERROR, f"the interior-point method {outcome}")

    def states(self) -> dict[str, State]:
        self._save()
        return {} if self._position is None else {self.name: self._position.state()}

    def _try(self, whole: WholeProblem, position: Position) -> Iterations:
        """Leaves what it can to the run, however it ends."""
        run, method = self.run, self._method(whole, position)
        self._at_work = whole, method
        try:
            if run.bounds.are_closed and position.iterate is not None:
                offer_iterate(run, whole)  # for its duals, which a checkpoint has only in this form
            elif not run.bounds.are_closed:
                yield from self._steps(whole, method, position)
            if run.bounds.are_closed:
                self._save()
            elif not self.has_diverged:
                offer_guess(run, whole, self.name)
                offer_priced_plan(run, whole)
        except Stop:
            with suppress(Stop), run.clock.overtime(run.clock.remaining + _GRACE_SECONDS):
                offer_box_bound(run)
                offer_guess(run, whole, self.name)
                offer_iterate(run, whole)
            with run.clock.overtime(run.clock.remaining + _GRACE_SECONDS):
                self._save()
            raise
        finally:
            self._at_work = None

    def _method(self, whole: WholeProblem, position: Position) -> Mehrotra:
        bounds, model, share = self.run.bounds, self.model, _gap_share(whole)

        def gap_wanted(cost: Array) -> Array:
            size = np.abs(cost * whole.cost_unit + model.constant)
            tolerance = np.maximum(bounds.abs_tol, bounds.rel_tol * size) / whole.cost_unit
            return np.maximum(share * tolerance, _LEAST_GAP * (1 + np.abs(cost)))

        if position.iterate is not None and not whole.restore(position.iterate):
            position.iterate = None
        memory = None if position.iterate is None else position.memory
        is_curved = any(stage.hessian.nnz or stage.cones for stage in model.stages)
        tunings = _CONIC_TUNINGS if any(stage.cones for stage in model.stages) else _TUNINGS
        with np.errstate(all="ignore"):
            return Mehrotra(whole.system, tunings[position.tries], gap_wanted, is_curved, memory)

    def _steps(self, whole: WholeProblem, method: Mehrotra, position: Position) -> Iterations:
        """Whoever follows the iterations gets bounds as soon as there are any, at some cost."""
        run, bounds = self.run, self.run.bounds
        iterates, share = method.iterates(), _gap_share(whole)
        is_check_cheap = share == _GAP_SHARE and whole.proof_work < whole.system.factor_work
        while True:
            with np.errstate(all="ignore"):  # which must not last through a yield
                if (point := next(iterates, None)) is None:
                    return
                gap = point.gap / (1 + abs(point.cost))
                position.nearest = min(position.nearest, float(np.maximum(gap, point.primal_error)))
            gap_miss, *error_misses = point.misses
            lacks_only_rows = gap_miss <= 1 and error_misses[1] <= 1 and method.memory.is_wanted[1]
            is_worth_a_try = gap_miss * share <= 1 and (is_check_cheap or method.idle >= _IDLE)
            may_end = point.miss <= 1 or gap_miss <= _AMPLE_GAP or is_worth_a_try or lacks_only_rows
            if may_end or (run.needs_iterations and min(error_misses) <= 1):
                offer_iterate(run, whole)
            cost = float(point.cost) * whole.cost_unit + self.model.constant
            if may_end:
                near = bounds.tolerance_at(cost) / 2
                method.settle(bounds.upper <= cost + near, bounds.lower >= cost - near)
            yield Progress("newton", remark=self._remark(cost, float(point.gap) * whole.cost_unit))
            if may_end and bounds.are_closed:
                return

    def _remark(self, cost: float, gap: float) -> str:
        unit = self.run.instance.scaling.objective_unit
        return f"unproven: {cost * unit:.7g} ± {gap * abs(unit):.1e}"

    def _save(self) -> None:
        """Where that fails, as on a lost cluster, the position that was saved last remains."""
        if self.run.has_checkpoint and self._at_work and self._position:
            whole, method = self._at_work
            with suppress(Stop), np.errstate(all="ignore"):
                self._position.iterate, self._position.memory = whole.save(), method.memory


def _gap_share(whole: WholeProblem) -> float:
    return _FINE_GAP_SHARE if whole.system.factor_work <= _CHEAP_STEP_WORK else _GAP_SHARE
