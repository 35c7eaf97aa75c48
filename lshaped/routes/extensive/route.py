"""`method="extensive"`: the deterministic equivalent, in one checked solve."""

from functools import partial

import numpy as np

from lshaped.backends import adapter
from lshaped.backends.attempts import Attempts, default_library
from lshaped.backends.certificate import certify
from lshaped.backends.formulations import extensive_form, stage_program
from lshaped.backends.verified import Outcome, Solution, VerifiedSolver
from lshaped.cutting.master.library import infeasibility
from lshaped.model.data import Array, Indices
from lshaped.model.problem import Problem, form_size
from lshaped.model.risk import EXPECTATION
from lshaped.model.tolerances import ACCURACY, SOLVER_TOLERANCE
from lshaped.recourse.local import solve_each
from lshaped.recourse.rare import overlooked, with_rare_scenarios_proven
from lshaped.routes.base import Iterations, Route
from lshaped.routes.run import Run
from lshaped.support.clock import Stop
from lshaped.support.status import Status
from lshaped.support.work import FACTORING_WORK

FINEST_TOLERANCE = 1e-13  # asked of a library where the usual one leaves the gap open


class ExtensiveRoute(Route):
    """What all routes that hand the extensive form to a library share."""

    name = "extensive"
    reports_iterations = False

    def obstacle(self) -> str | None:
        if self.run.options.client is not None:
            return "a library solves it on one machine"
        if not self.run.options.risk.is_separable:
            return "a risk measure that is known by its weights alone has no extensive form"
        return None

    def work(self) -> float:
        return FACTORING_WORK * form_size(self.run.instance.model)


class Extensive(ExtensiveRoute):
    """One library after another, until one proves the optimum, or that there is none."""

    def __init__(self, run: Run, favourite: str | None = None) -> None:
        """`favourite` is the library to try first, unless the user names one."""
        super().__init__(run)
        self._favourite = favourite

    def iterations(self) -> Iterations:
        run, library = self.run, self.run.options.backend
        model = run.options.risk.neutral_form(run.instance.model)
        program = extensive_form(model)
        if library == "auto" or (program.cones and not adapter(library).takes_cones):
            is_usual = self._favourite is None or program.cones
            library = default_library(program.is_linear) if is_usual else str(self._favourite)
        self.backend = library
        # A second solve is for a gap that is small beside the costs, but not the objective.
        for tolerance, preferred in ((SOLVER_TOLERANCE, library), (FINEST_TOLERANCE, "auto")):
            solver = VerifiedSolver(run.clock, preferred, tolerance)
            found = solver.solve(program)
            _require_optimum(model, found, solver)
            if offer_solution(run, found.z, found.duals, *_objectives(model, found)):
                self.backend = found.library
            if run.bounds.are_closed:
                return
            run.clock.counters.add("retries")
            yield None
        raise Stop(Status.NUMERICAL_ERROR, "no library solved the extensive form to the tolerance")


class OneLibrary(ExtensiveRoute):
    """One library, once. Finding out why it failed would cost more than another route."""

    def __init__(self, run: Run, library: str, variant: int = 0) -> None:
        super().__init__(run)
        self.backend, self._variant = library, variant

    def iterations(self) -> Iterations:
        run, attempt = self.run, (self.backend, self._variant)
        program = extensive_form(run.instance.model, run.options.risk)
        answer = Attempts(SOLVER_TOLERANCE).ask("main", attempt, program, run.clock)
        checked = None if answer is None else certify(program, answer)
        if checked is not None and checked.primal_error[0] <= ACCURACY:
            bound = float(checked.bound[0]) if checked.dual_error[0] <= ACCURACY else -np.inf
            found = Solution(Outcome.SOLVED, value=float(checked.value[0]), bound=bound)
            offer_solution(run, checked.z, checked.duals, *_objectives(run.instance.model, found))
        if not run.bounds.are_closed:
            raise Stop(Status.NUMERICAL_ERROR, f"{self.backend} did not reach the tolerance")
        yield None


def offer_solution(run: Run, z: Array, duals: Array, value: float, bound: float) -> bool:
    """Of `extensive_form(model, risk)`, with what they prove. Says if z is the best so far.

    A bound that closes the gap counts only after what a solve of all scenarios together omits.
    """
    model, bounds, risk = run.instance.model, run.bounds, run.options.risk
    is_better = _offer_point(run, z, duals, value)
    if len(overlooked(model)) and bound > -np.inf:
        z, duals, value, bound = _with_rare_scenarios(run, z, duals, value, bound)
        is_better |= _offer_point(run, z, duals, value)
    best, closes_gap = bounds.incumbent, bounds.upper - bound <= bounds.tolerance
    if best is not None and closes_gap and risk is not EXPECTATION:
        # Outside the tail the extensive form has no reason to minimise a scenario's cost.
        costs = solve_each(model, best.x, "auto", run.options.threads, run.clock)[0]
        bounds.incumbent = None
        bounds.offer(best.x, best.cost, risk.evaluate(costs, model.probabilities)[1])
    bounds.raise_lower(bound)
    return is_better


def _offer_point(run: Run, z: Array, duals: Array, value: float) -> bool:
    if is_better := run.bounds.offer(z[: run.instance.model.first.n_columns], value):
        run.primal_dual = z, duals
    return is_better


def _with_rare_scenarios(
    run: Run, z: Array, duals: Array, value: float, bound: float
) -> tuple[Array, Array, float, float]:
    model = run.options.risk.neutral_form(run.instance.model)
    if len(z) == model.first.n_columns:  # with no multipliers of the scenarios to check
        return z, duals, value, -np.inf
    value, bound = (model.n_scenarios * (end - model.constant) for end in (value, bound))
    found, form = Solution(Outcome.SOLVED, z, duals, value, bound), partial(extensive_form, model)
    found = with_rare_scenarios_proven(model, form, found, run.bounds.tolerance, run.clock)
    return found.z, found.duals, *_objectives(model, found)


def blamed_scenarios(model: Problem, infeasible: Solution) -> Indices:
    """Those with a multiplier in the proof that the model's extensive form is infeasible."""
    ray = infeasible.duals[model.first.n_rows :].reshape(model.n_scenarios, model.second.n_rows)
    return np.flatnonzero(np.abs(ray).max(axis=1, initial=0.0) > ACCURACY)


def _objectives(model: Problem, found: Solution) -> tuple[float, float]:
    count = model.n_scenarios
    return model.constant + found.value / count, model.constant + found.bound / count


def _require_optimum(model: Problem, found: Solution, solver: VerifiedSolver) -> None:
    if found.outcome == Outcome.UNBOUNDED:
        raise Stop(Status.UNBOUNDED, "the objective improves without end from a feasible x")
    if found.outcome == Outcome.INFEASIBLE:
        raise infeasibility(stage_program(model.first), blamed_scenarios(model, found), solver)
