"""What an iterate gives to the run: a plan, a bound, duals, or at least a guess."""

from contextlib import closing

import numpy as np

from lshaped.model.data import Array
from lshaped.model.problem import Stage
from lshaped.model.risk import EXPECTATION
from lshaped.model.tolerances import ACCURACY, rare_scenarios
from lshaped.recourse.block import Block
from lshaped.recourse.choice import choose
from lshaped.recourse.passes import PassRules
from lshaped.recourse.plans import cost_of
from lshaped.recourse.recourse import Recourse
from lshaped.routes.extensive.route import offer_solution
from lshaped.routes.interior.proof import Proof
from lshaped.routes.interior.whole import WholeProblem
from lshaped.routes.run import Run
from lshaped.support.clock import Clock

_FEASIBLE = ACCURACY / 10  # as for a library's answer


def offer_iterate(run: Run, whole: WholeProblem) -> None:
    """A cluster sends y and the duals only at the end, and keeps those of a sample it has drawn."""
    bounds, is_local = run.bounds, run.options.client is None
    proof = whole.prove(with_recourse=is_local)
    value, bound = _proven(run, proof)
    upper = min(value, bounds.upper)
    is_final = upper < np.inf and upper - max(bound, bounds.lower) <= bounds.tolerance_at(upper)
    if is_local or (is_final and not run.instance.undrawn):
        _offer_with_duals(run, proof if is_local else whole.prove(), value, bound)
        return
    bounds.offer(proof.z[: run.instance.model.first.n_columns], value)
    if is_final and run.options.risk is not EXPECTATION:
        _find_value_at_risk(run)
    if not rare_scenarios(run.instance.model.probabilities).any():  # or their duals need a check
        bounds.raise_lower(bound)


def offer_guess(run: Run, whole: WholeProblem, source: str) -> None:
    """For the next route to start from, or for the driver to price."""
    x = whole.first_stage().z[: run.instance.model.first.n_columns]
    if np.isfinite(x).all():
        run.guess, run.guess_source = x, source


def offer_box_bound(run: Run) -> None:
    """The least that the linear costs can be within the variables' own bounds. It is weak."""
    model = run.instance.model
    if run.instance.undrawn is None:
        first, second = _least_costs(model.first, 1), _least_costs(model.second, model.n_scenarios)
        if np.isfinite(second).all():
            recourse = run.options.risk.evaluate(second, model.probabilities)[0]
            run.bounds.raise_lower(model.constant + first[0] + recourse)


def offer_priced_plan(run: Run, whole: WholeProblem) -> None:
    """After a stall with a good bound, x may be optimal though y has not quite met the rows."""
    bounds, options = run.bounds, run.options
    if options.client is not None or run.guess is None or bounds.lower == -np.inf:
        return
    if whole.prove(with_recourse=False).value - bounds.lower <= bounds.tolerance_at(bounds.lower):
        model = run.instance.model
        cost, at_risk, _ = cost_of(model, run.guess, options.risk, options.threads, run.clock)
        if np.isfinite(cost):
            bounds.offer(run.guess, cost, at_risk)


def _least_costs(stage: Stage, count: int) -> Array:
    costs, lower, upper = (each.expanded(count) for each in (stage.cost, stage.lower, stage.upper))
    return np.sum(costs * np.select([costs > 0, costs < 0], [lower, upper]), axis=1)


def _proven(run: Run, proof: Proof) -> tuple[float, float]:
    """The cost of the plan and the lower bound, each infinite unless the check bears it out."""
    value = proof.value if proof.primal_error <= _FEASIBLE else np.inf
    # A bound above a feasible point's cost shows that the errors were not harmless.
    most = min(value, run.bounds.upper) + run.bounds.tolerance
    return value, proof.bound if proof.dual_error <= ACCURACY and proof.bound <= most else -np.inf


def _offer_with_duals(run: Run, proof: Proof, value: float, bound: float) -> None:
    """The duals to keep are those behind the bound, even if an earlier plan is better."""
    bounds, kept = run.bounds, run.primal_dual
    duals = proof.duals * run.instance.n_scenarios
    offer_solution(run, proof.z, duals, value, bound)
    is_sharp = bound > -np.inf and bound >= min(bounds.lower, bounds.upper - bounds.tolerance)
    if not is_sharp:
        run.primal_dual = kept
    elif run.primal_dual is kept:
        run.primal_dual = proof.z, duals


def _find_value_at_risk(run: Run) -> None:
    """Outside the tail, nothing has made the method minimise a scenario's cost."""
    instance, options, best = run.instance, run.options, run.bounds.incumbent
    assert best is not None
    choice, rules = choose(instance.model, "auto"), PassRules(instance.n_scenarios)
    recourse = Recourse(instance, choice, rules, options.threads, options.client, run.clock)
    with closing(recourse):
        costs = np.concatenate(recourse.each_block(_costs, best.x))
    run.bounds.incumbent = None
    run.bounds.offer(best.x, best.cost, options.risk.evaluate(costs, instance.probabilities)[1])


def _costs(block: Block, clock: Clock, x: Array) -> Array:
    return block.solve(clock, x).values
