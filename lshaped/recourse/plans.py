"""A user's first-stage plan, as a point of the solver."""

from dataclasses import replace

import numpy as np

from lshaped.backends.auxiliary import loosened
from lshaped.backends.formulations import stage_program
from lshaped.backends.program import Program
from lshaped.backends.verified import Outcome, Solution, VerifiedSolver
from lshaped.model.data import Array, Mask
from lshaped.model.instance import Instance
from lshaped.model.problem import Problem, subset
from lshaped.model.risk import Risk
from lshaped.model.tolerances import (
    ACCURACY,
    FEASIBILITY,
    SOLVER_TOLERANCE,
    Terms,
    exact_columns,
    technology_terms,
)
from lshaped.recourse.local import solve_each
from lshaped.support.clock import Clock

_WIDENINGS = (
    0.01 * ACCURACY,
    0.1 * ACCURACY,
    2 * ACCURACY,
)  # the least that helps changes the cost least


def complete(instance: Instance, plan: Array, clock: Clock) -> tuple[Array, float]:
    """The point, with any auxiliary variables at their best, and its first-stage cost.

    The cost is +inf if the plan breaks the first stage's own rows or bounds, or is not integer
    where it must be.
    """
    model, size = instance.model, len(plan)
    first = stage_program(model.first)
    wanted = np.pad(plan / instance.scaling.x_units[:size], (0, len(first.cost) - size))
    point = wanted.clip(first.lower, first.upper)
    point = np.where(model.first.integer, np.round(point), point)
    allowed = FEASIBILITY * np.where(model.first.integer, 1.0, 1 + np.abs(point))
    if np.any((np.abs(point - wanted) > allowed)[:size]):
        return wanted, np.inf
    if size == len(point) and not first.cones:
        cost = first_stage_cost(first, model.first.integer, point, clock, FEASIBILITY)
        return point, model.constant + cost
    solution = _with_plan_fixed(first, model.first.integer[:size], point[:size], clock)
    if solution.outcome != Outcome.SOLVED:
        return point, -np.inf if solution.outcome == Outcome.UNBOUNDED else np.inf
    return solution.z, model.constant + solution.value


def first_stage_cost(
    first: Program, integer: Mask, point: Array, clock: Clock, tolerance: float = ACCURACY
) -> float:
    """Of a point within its bounds: +inf unless it meets the rows."""
    is_exact = exact_columns(first.lower, first.upper, integer)
    terms = Terms.of(abs(first.matrix), point, is_exact)
    if first.cones:
        fixed = replace(first, lower=point, upper=point)
        is_feasible = VerifiedSolver(clock).least_violation(fixed, terms).outcome == Outcome.SOLVED
    else:
        activity = first.matrix @ point
        violation = np.maximum(first.row_lower - activity, activity - first.row_upper)
        is_feasible = bool(np.all(violation <= terms.allowance(tolerance)))
    curved = 0.0 if first.hessian is None else first.hessian @ point
    return float(point @ (first.cost + curved / 2)) if is_feasible else np.inf


def _with_plan_fixed(first: Program, integer: Mask, plan: Array, clock: Clock) -> Solution:
    size = len(plan)
    is_exact = exact_columns(first.lower[:size], first.upper[:size], integer)
    terms = Terms.of(abs(first.matrix[:, :size]), plan, is_exact)
    lower, upper = (np.append(plan, side[size:]) for side in (first.lower, first.upper))
    widened = Terms(ACCURACY / SOLVER_TOLERANCE * (1 + terms.continuous))  # to a plan's allowance
    return VerifiedSolver(clock).solve(replace(first, lower=lower, upper=upper), widened)


def scenario_costs(
    model: Problem, x: Array, backend: str, threads: int, clock: Clock, keep_decisions: bool = False
) -> tuple[Array, Array]:
    """As `solve_each`, for a plan that was found feasible only to `ACCURACY`.

    A route that solves all scenarios at once may leave x that far outside one's domain.
    """
    costs, y = solve_each(model, x, backend, threads, clock, keep_decisions)
    if model.second.integer.any():
        return costs, y  # its plans have all been priced by the same MIPs
    for s in np.flatnonzero(~(costs < np.inf)).tolist():
        found = _solved_nearly(subset(model, np.array([s])), x, clock)
        if found is None:
            break
        costs[s] = found.value
        if keep_decisions:
            y[s] = found.z
    if keep_decisions:  # a kernel may leave on a bound the error that a row's terms allow
        for side, within in (model.second.lower, np.maximum), (model.second.upper, np.minimum):
            within(y, side.expanded(len(y)) if side.is_random else side.base, out=y)
    return costs, y


def _solved_nearly(scenario: Problem, x: Array, clock: Clock) -> Solution | None:
    program = stage_program(scenario.second, 0, scenario.technology.times(x)[0])
    moved, solver = technology_terms(scenario, x)[0], VerifiedSolver(clock)
    nearest = solver.least_violation(program, moved)
    if not len(nearest.z):
        return None
    y, is_exact = nearest.z[: len(program.cost)], exact_columns(program.lower, program.upper)
    terms = moved + Terms.of(abs(program.matrix), y, is_exact)
    for tolerance in _WIDENINGS:
        allowance = terms.allowance(tolerance)
        if nearest.bound <= allowance.sum():
            found = solver.solve(loosened(program, allowance), moved)
            if found.outcome == Outcome.SOLVED and found.value < np.inf:
                return found
    return None


def cost_of(
    model: Problem, x: Array, risk: Risk, threads: int, clock: Clock, gap: float = 0.0
) -> tuple[float, float | None, Array | None]:
    """The objective at x by a full evaluation, the value at risk, and y's integer variables.

    It is +inf if in doubt, and with integer recourse it may be `gap` too high.
    """
    first, integer = stage_program(model.first), model.second.integer
    first_cost = model.constant + first_stage_cost(first, model.first.integer, x, clock)
    if first_cost == np.inf:
        return np.inf, None, None
    costs, y = solve_each(model, x, "auto", threads, clock, bool(integer.any()), gap)
    if not np.all(costs < np.inf):
        return np.inf, None, None
    recourse_cost, value_at_risk = risk.evaluate(costs, model.probabilities)
    return first_cost + recourse_cost, value_at_risk, y[:, integer] if integer.any() else None


def scenario_decisions(problem: Problem, x: Array) -> Array:
    """Each scenario's y, or NaN. `x` includes any auxiliary variables."""
    instance = Instance.of(problem)
    y = solve_each(instance.model, x / instance.scaling.x_units, "auto", 1, Clock(), True)[1]
    return y * instance.scaling.y_units
