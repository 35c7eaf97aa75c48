"""A user's first-stage plan, as a point of the solver."""

from dataclasses import replace

import numpy as np

from lshaped.backends.certificate import certify
from lshaped.backends.formulations import stage_program
from lshaped.backends.program import Answer
from lshaped.backends.verified import Outcome, VerifiedSolver
from lshaped.model.data import Array
from lshaped.model.instance import Instance
from lshaped.model.problem import Problem
from lshaped.recourse.local import solve_each
from lshaped.support.clock import Clock

# A plan is often typed, or rounded for print.
_TOLERANCE = 1e-6


def complete(instance: Instance, plan: Array, clock: Clock) -> tuple[Array, float]:
    """The point, with any auxiliary variables at their best, and its first-stage cost.

    The cost is +inf if the plan breaks the first stage's own rows or bounds.
    """
    model, size = instance.model, len(plan)
    first = stage_program(model.first)
    wanted = np.pad(plan / instance.scaling.x_units[:size], (0, len(first.cost) - size))
    point = wanted.clip(first.lower, first.upper)
    if np.any(np.abs(point - wanted)[:size] > _TOLERANCE * (1 + np.abs(point[:size]))):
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


def scenario_decisions(problem: Problem, x: Array) -> Array:
    """The y of a problem's only scenario, or NaN. `x` includes any auxiliary variables."""
    instance = Instance.of(problem)
    y = solve_each(instance.model, x / instance.scaling.x_units, "auto", 1, Clock(), True)[1]
    return y[0] * instance.scaling.y_units
