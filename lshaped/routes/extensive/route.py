"""`method="extensive"`: the deterministic equivalent, in one checked solve."""

import math

import numpy as np

from lshaped.backends import adapter
from lshaped.backends.attempts import Attempts
from lshaped.backends.certificate import ACCURACY, certify
from lshaped.backends.formulations import extensive_form, stage_program
from lshaped.backends.verified import (
    USUAL_TOLERANCE,
    Outcome,
    Solution,
    VerifiedSolver,
    default_library,
)
from lshaped.cutting.master.library import infeasibility
from lshaped.model.data import Array
from lshaped.model.problem import Problem, subset
from lshaped.model.risk import is_averse, measure
from lshaped.recourse.local import solve_each
from lshaped.solving.run import Run
from lshaped.solving.settings import Settings
from lshaped.support.clock import Clock, Stop
from lshaped.support.status import Status


def solve_extensive(run: Run, favourite: str | None = None) -> None:
    """`favourite` is the library to try first, unless the user names one."""
    instance, settings, clock, ending = run.instance, run.settings, run.clock, run.ending
    model, count = instance.model, instance.n_scenarios
    program = extensive_form(model, settings.risk)
    library = settings.backend
    if library == "auto" or (program.cones and not adapter(library).takes_cones):
        library = favourite or default_library(program.is_linear)
    ending.method, ending.backend = "extensive", library
    # A second, tighter solve is for a gap that is small beside the costs, but not the objective.
    for tolerance, preferred in ((1e-9, library), (1e-13, "auto")):
        solver = VerifiedSolver(clock, preferred, tolerance)
        solution = solver.solve(program)
        ending.retries += solver.retries + (tolerance < 1e-9)
        _require_optimum(model, solution, solver)
        ending.lower = max(ending.lower, model.constant + solution.bound / count)
        if model.constant + solution.value / count < ending.upper:
            ending.point, ending.backend = solution.z, solution.library
            ending.primal_dual = solution.z, solution.duals
            ending.upper = model.constant + solution.value / count
        ending.rvt = ending.upper - ending.lower
        if run.is_solved:
            return finish_whole_solve(run)
    raise Stop(Status.NUMERICAL_ERROR, "no library solved the extensive form to the tolerance")


def try_extensive(run: Run, library: str, variant: int = 0) -> None:
    """One library, once. Finding out why it failed would cost more than another route."""
    model, count, ending = run.instance.model, run.instance.n_scenarios, run.ending
    program = extensive_form(model, run.settings.risk)
    ending.method, ending.backend = "extensive", library
    answer = Attempts(USUAL_TOLERANCE).ask("main", (library, variant), program, run.clock)
    checked = None if answer is None else certify(program, answer)
    if checked is not None and checked.primal_error[0] <= ACCURACY:
        run.offer_point(checked.z, model.constant + float(checked.value[0]) / count)
        if checked.dual_error[0] <= ACCURACY:
            run.offer_bound(model.constant + float(checked.bound[0]) / count)
            ending.primal_dual = checked.z, checked.duals
    ending.rvt = ending.upper - ending.lower
    if not run.is_solved:
        raise Stop(Status.NUMERICAL_ERROR, f"{library} did not reach the tolerance")
    finish_whole_solve(run)


def finish_whole_solve(run: Run) -> None:
    """What a solve of all scenarios together has not shown, once its gap is closed."""
    model, point = run.instance.model, run.ending.point
    assert point is not None
    _require_bounded_rare_scenarios(model, point, run.settings, run.clock)
    run.ending.value_at_risk = _value_at_risk(model, point, run.settings, run.clock)


def _require_optimum(model: Problem, solution: Solution, solver: VerifiedSolver) -> None:
    if solution.outcome == Outcome.UNBOUNDED:
        raise Stop(Status.UNBOUNDED, "the objective improves without end from a feasible x")
    if solution.outcome == Outcome.INFEASIBLE:
        shape = (model.n_scenarios, model.second.n_rows)
        ray = solution.duals[model.first.n_rows :][: math.prod(shape)].reshape(shape)
        blamed = np.flatnonzero(np.abs(ray).max(axis=1, initial=0.0) > 1e-7)
        raise infeasibility(stage_program(model.first), blamed, solver)


def _require_bounded_rare_scenarios(
    model: Problem, z: Array, settings: Settings, clock: Clock
) -> None:
    """A probability of 1e-9 puts a scenario's ray below every tolerance of the extensive form."""
    weights = model.probabilities * model.n_scenarios
    rare = np.flatnonzero((weights > 0) & (weights < 1e-3))
    if len(rare) and not (settings.risk and is_averse(settings.risk) and settings.risk.weight == 1):
        x = z[: model.first.n_columns]
        endless = rare[
            solve_each(subset(model, rare), x, "auto", settings.thread_count, clock)[0] == -np.inf
        ]
        if len(endless):
            raise Stop(
                Status.UNBOUNDED, f"the cost of scenario {endless[0]} is unbounded at a feasible x"
            )


def _value_at_risk(model: Problem, z: Array, settings: Settings, clock: Clock) -> float | None:
    """Outside the tail the extensive form has no reason to minimise a scenario's cost."""
    if settings.risk is None:
        return None
    costs = solve_each(model, z[: model.first.n_columns], "auto", settings.thread_count, clock)[0]
    return measure(settings.risk, costs, model.probabilities)[1]
