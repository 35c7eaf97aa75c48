"""Why the iterates diverged: a proof that the problem is infeasible or unbounded.

The method itself answers two simpler problems. Without costs, it finds a feasible point, or its
multipliers grow along a Farkas ray. That ray points to a few scenarios, on which a library makes
the proof. With a feasible point, the problem of the directions gives a ray of descent.
"""

from collections.abc import Callable
from contextlib import closing

import numpy as np

from lshaped.backends.formulations import extensive_form, stage_program
from lshaped.backends.rays import proves_descent
from lshaped.backends.verified import Outcome, VerifiedSolver
from lshaped.cutting.master.library import infeasibility
from lshaped.cutting.unboundedness import distinct_directions
from lshaped.model.data import Array, Mask, ScenarioMatrix, ScenarioVector
from lshaped.model.problem import Problem, Stage, altered, subset
from lshaped.model.tolerances import SOLVER_TOLERANCE
from lshaped.recourse.interior.blocks import graphs_of
from lshaped.recourse.interior.mehrotra import Mehrotra, Progress, Tuning
from lshaped.routes.extensive.route import blamed_scenarios
from lshaped.routes.interior.proof import Proof
from lshaped.routes.interior.whole import WholeProblem
from lshaped.routes.run import Run
from lshaped.support.clock import Stop
from lshaped.support.status import Status

_FEASIBLE = 10 * SOLVER_TOLERANCE  # the primal error of a point or a ray that counts
_RAY_GAP = 1e-8
_SUSPECTS = (1, 4, 16, 64)  # the numbers of scenarios to try, in turn


def raise_certificate(run: Run, model: Problem) -> None:
    """Raise `Stop` if `model`, which is an expectation, is proven to have no optimum."""
    if run.bounds.upper == np.inf:
        first, second = _without_costs(model.first), _without_costs(model.second)
        even = np.full(model.n_scenarios, 1 / model.n_scenarios)
        costless = altered(model, first=first, second=second, probabilities=even)
        proof = _last_point(run, costless, lambda progress: progress.misses[1] <= 1)
        if not proof.primal_error <= _FEASIBLE:
            _raise_if_infeasible(run, costless, proof.duals)
            return
    if run.bounds.lower == -np.inf and _has_conic_ray(run, model):
        raise Stop(Status.UNBOUNDED, "the objective improves without end from a feasible x")


def _last_point(run: Run, model: Problem, is_done: Callable[[Progress], Mask]) -> Proof:
    options = run.options
    whole = WholeProblem(model, graphs_of(model), run.clock, options.threads, options.client)
    with closing(whole), np.errstate(all="ignore"):
        method = Mehrotra(whole.system, Tuning(), lambda cost: _RAY_GAP * (1 + abs(cost)), True)
        any(map(is_done, method.iterates()))
        return whole.prove()


def _raise_if_infeasible(run: Run, model: Problem, ray: Array) -> None:
    by_scenario = ray[model.first.n_rows :].reshape(model.n_scenarios, model.second.n_rows)
    suspects = np.argsort(-np.linalg.norm(by_scenario, axis=1), kind="stable")
    solver = VerifiedSolver(run.clock)
    for count in np.unique(np.minimum(_SUSPECTS, model.n_scenarios)):
        few = subset(model, np.sort(suspects[:count]))
        found = solver.least_violation(extensive_form(few))
        if found.outcome == Outcome.INFEASIBLE:
            blamed = np.sort(suspects[:count])[blamed_scenarios(few, found)]
            raise infeasibility(stage_program(model.first), blamed, solver)


def _has_conic_ray(run: Run, model: Problem) -> bool:
    """Without cones a ray must be exact, which takes a library's vertex."""
    if not (model.first.cones or model.second.cones):
        return False
    model = distinct_directions(model)[0]
    directions = altered(
        model, first=_directions(model.first), second=_directions(model.second), constant=0.0
    )
    ray = _last_point(run, directions, lambda progress: progress.miss <= 1)
    if not ray.primal_error <= _FEASIBLE:
        return False
    form, count = extensive_form(directions), model.n_scenarios
    return proves_descent(form, form, ray.z, count * ray.duals, count * ray.value)


def _without_costs(stage: Stage) -> Stage:
    flat = ScenarioMatrix.zeros(stage.hessian.shape)
    return altered(stage, cost=ScenarioVector(np.zeros(stage.n_columns)), hessian=flat)


def _directions(stage: Stage) -> Stage:
    """Those in the unit box that stay feasible, and leave the Hessian's columns alone."""
    reach = np.ones(stage.n_columns)
    reach[stage.hessian.columns] = 0.0

    def receded(bounds: ScenarioVector, most: float) -> ScenarioVector:
        base, values = (
            np.where(np.isfinite(each), 0.0, each).clip(-most, most)
            for each in (bounds.base, bounds.values)
        )
        return ScenarioVector(base, bounds.index, values)

    return altered(
        stage,
        hessian=ScenarioMatrix.zeros(stage.hessian.shape),
        row_lower=receded(stage.row_lower, np.inf),
        row_upper=receded(stage.row_upper, np.inf),
        lower=receded(stage.lower, 1.0).scaled(reach),
        upper=receded(stage.upper, 1.0).scaled(reach),
    )
