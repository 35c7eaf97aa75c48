"""A user's first-stage plan, as a point of the solver."""

from dataclasses import replace

import numpy as np

from lshaped.backends.certificate import ACCURACY, certify
from lshaped.backends.formulations import stage_program
from lshaped.backends.program import Answer, Program
from lshaped.backends.verified import Outcome, VerifiedSolver
from lshaped.model.data import Array, Mask
from lshaped.model.instance import Instance
from lshaped.model.problem import Problem
from lshaped.model.risk import CVaR, measure
from lshaped.recourse.local import solve_each
from lshaped.support.clock import Clock

# A plan is often typed, or rounded for print.
_TOLERANCE = 1e-6
_EXACT = 1e-9  # the relative residual up to which a plan of our own meets a linear row


def complete(instance: Instance, plan: Array, clock: Clock) -> tuple[Array, float]:
    """The point, with any auxiliary variables at their best, and its first-stage cost.

    The cost is +inf if the plan breaks the first stage's own rows or bounds, or is not whole
    where it must be.
    """
    model, size = instance.model, len(plan)
    first = stage_program(model.first)
    wanted = np.pad(plan / instance.scaling.x_units[:size], (0, len(first.cost) - size))
    point = wanted.clip(first.lower, first.upper)
    point = np.where(model.first.integer, np.round(point), point)
    allowed = _TOLERANCE * np.where(model.first.integer, 1.0, 1 + np.abs(point))
    if np.any((np.abs(point - wanted) > allowed)[:size]):
        return wanted, np.inf
    if size == len(point) and not first.cones:
        checked = certify(first, Answer(point, np.zeros(len(first.row_lower))))
        feasible = checked.primal_error[0] <= _TOLERANCE
        return point, model.constant + float(checked.value[0]) if feasible else np.inf
    lower, upper = (np.append(point[:size], side[size:]) for side in (first.lower, first.upper))
    sizes = 100 * (1 + abs(first.matrix) @ np.abs(point))  # widens the allowance to a plan's
    solution = VerifiedSolver(clock).solve(replace(first, lower=lower, upper=upper), sizes)
    if solution.outcome != Outcome.SOLVED:
        return point, -np.inf if solution.outcome == Outcome.UNBOUNDED else np.inf
    return solution.z, model.constant + solution.value


def first_stage_cost(first: Program, integer: Mask, point: Array, clock: Clock) -> float:
    """Of a point that a solver made and we rounded: +inf unless it still meets the rows."""
    if first.cones:
        solution = VerifiedSolver(clock).least_violation(replace(first, lower=point, upper=point))
        is_feasible = solution.outcome == Outcome.SOLVED
    else:
        activity, magnitudes = first.matrix @ point, abs(first.matrix)
        violation = np.maximum(first.row_lower - activity, activity - first.row_upper)
        # Continuous terms are as exact as a library made them. Whole ones have no such excuse.
        allowed = _EXACT * (1 + magnitudes @ np.abs(point))
        allowed += ACCURACY * (magnitudes @ np.where(integer, 0.0, 1 + np.abs(point)))
        is_feasible = bool(np.all(violation <= allowed))
    curved = 0.0 if first.hessian is None else first.hessian @ point
    return float(point @ (first.cost + curved / 2)) if is_feasible else np.inf


def cost_of(
    model: Problem, x: Array, risk: CVaR | None, threads: int, clock: Clock
) -> tuple[float, float | None]:
    """The objective at x by a full evaluation, and the value at risk. It is +inf if in doubt."""
    first = stage_program(model.first)
    first_cost = model.constant + first_stage_cost(first, model.first.integer, x, clock)
    if first_cost == np.inf:
        return np.inf, None
    costs, probabilities = solve_each(model, x, "auto", threads, clock)[0], model.probabilities
    if not np.all(costs < np.inf):
        return np.inf, None
    if risk is None:
        return first_cost + float(probabilities[probabilities > 0] @ costs[probabilities > 0]), None
    recourse_cost, value_at_risk = measure(risk, costs, probabilities)
    return first_cost + recourse_cost, value_at_risk


def scenario_decisions(problem: Problem, x: Array) -> Array:
    """The y of a problem's only scenario, or NaN. `x` includes any auxiliary variables."""
    instance = Instance.of(problem)
    y = solve_each(instance.model, x / instance.scaling.x_units, "auto", 1, Clock(), True)[1]
    return y[0] * instance.scaling.y_units
