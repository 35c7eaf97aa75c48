"""Mehrotra's interior-point method for a master with few variables and many groups of cuts.

    minimise c'z + ½ z'Pz + Σ θ_g   subject to   a_k'z + θ_g(k) ≥ b_k

A row with g(k) = −1 has no θ. Each θ is eliminated from the Newton system, which leaves
P + Σ w_k (a_k − ā_g)(a_k − ā_g)', where w = λ / s and ā_g is the w-weighted mean of a group. The
system is as large as z alone, however many groups there are.
"""

from typing import NamedTuple

import numpy as np

from lshaped.kernels.jit import Ints, Matrix, Vector, allocating_routine, routine
from lshaped.kernels.scenario import add_multiple, assign, dot, largest_magnitude

_CHUNK = 256  # rows, enough for a matrix product to reach its speed
_MAX_STEPS = 70  # a master that converges at all takes 10 to 30
_EXTRA_STEPS = 3  # once the gap is closed, to bring down the dual residual
_DIVERGED = 1e12  # times the expected distance to the answer
_LEAST_CENTRING = 0.01  # of the gap wanted: aiming lower only ruins the conditioning
_SUM_TOLERANCE = 1e-6  # of a group's multipliers, which are normalised before they prove anything
_LOST_PIVOT = 1e-15  # of its diagonal entry
_TO_BOUNDARY = 0.995  # of the longest step
_LEAST_FORCE = 1e-9  # gives a master with no objective a scale all the same
_FIRST_SLACK = 0.25  # of the expected distance: the least that a row starts with
_TINY, _TINY_PIVOT = 1e-300, 1e-200  # keep a quotient finite


class Model(NamedTuple):
    hessian: Matrix
    cost: Vector
    rows: Matrix
    right_side: Vector
    group: Ints
    allowance: Vector  # the residual that each row may keep
    groups: int


class Point(NamedTuple):
    z: Vector
    theta: Vector
    slack: Vector
    duals: Vector


class System(NamedTuple):
    factor: Matrix
    means: Matrix
    weights: Vector
    group_weights: Vector
    primal_residual: Vector
    dual_residual: Vector
    group_residual: Vector


@allocating_routine
def minimize(
    model: Model,
    length: float,
    is_confined: bool,
    gap: float,
    accuracy: float,
    z: Vector,
    duals: Vector,
) -> tuple[bool, int]:
    """Start from z = 0, about `length` from the answer, and fill `z` and `duals`.

    `is_confined` says that z cannot run off. It ends at a duality gap of `gap` and a relative
    dual residual of `accuracy`. Returns whether it got there, and the number of steps.
    """
    n, k, groups = len(z), len(duals), model.groups
    point = Point(z, np.zeros(groups), np.zeros(k), duals)
    step = Point(np.zeros(n), np.zeros(groups), np.zeros(k), np.zeros(k))
    system = System(
        np.zeros((n, n)), np.zeros((groups, n)), np.zeros(k), np.zeros(groups),
        np.zeros(k), np.zeros(n), np.zeros(groups),
    )  # fmt: skip
    target, buffer, product = np.zeros(k), np.zeros((_CHUNK, n)), np.zeros((n, n))
    force = _start(model, length, point, system)
    stalls = 0
    for steps in range(_MAX_STEPS):
        feasible = _residuals(model, point, system)
        total = dot(point.slack, duals)
        if not (total < np.inf and largest_magnitude(z) < _DIVERGED * length):
            return False, steps
        if feasible and total <= gap:
            stalls += 1
            if largest_magnitude(system.dual_residual) <= accuracy * force or stalls > _EXTRA_STEPS:
                return True, steps
        # Along a ray of optima the barrier alone would push z out without end.
        _factorize(model, point, system, 0.0 if is_confined else total / length, buffer, product)
        for i in range(k):
            target[i] = -point.slack[i] * duals[i]
        _newton_step(model, point, system, target, step)
        primal, dual = _longest(point.slack, step.slack), _longest(duals, step.duals)
        reached = 0.0
        for i in range(k):
            reached += (point.slack[i] + primal * step.slack[i]) * (duals[i] + dual * step.duals[i])
        centre = max((reached / total) ** 3 * total, _LEAST_CENTRING * min(gap, total)) / k
        for i in range(k):
            target[i] += centre - min(primal, dual) * step.slack[i] * step.duals[i]
        _newton_step(model, point, system, target, step)
        primal, dual = _longest(point.slack, step.slack), _longest(duals, step.duals)
        if largest_magnitude(model.hessian.ravel()) > 0:
            primal = dual = min(primal, dual)
        add_multiple(z, primal, step.z)
        add_multiple(point.theta, primal, step.theta)
        add_multiple(point.slack, primal, step.slack)
        add_multiple(duals, dual, step.duals)
    return False, _MAX_STEPS


@routine
def _start(model: Model, length: float, point: Point, system: System) -> float:
    """Fill in a roughly centred point, and return the size of the objective's gradient."""
    counts, k = system.group_weights, len(point.duals)
    point.z[:], point.theta[:] = 0.0, -np.inf
    for i, g in enumerate(model.group):
        if g >= 0:
            counts[g] += 1
            point.theta[g] = max(point.theta[g], model.right_side[i])
    force = np.sqrt(dot(model.cost, model.cost)) + _LEAST_FORCE
    for i, g in enumerate(model.group):
        if g >= 0 and model.right_side[i] == point.theta[g]:
            force += np.sqrt(dot(model.rows[i], model.rows[i]))
    product = force * length / max(k, 1)
    for g in range(model.groups):
        point.theta[g] += product * counts[g] / 2
    for i, g in enumerate(model.group):
        if g >= 0:
            point.slack[i] = point.theta[g] - model.right_side[i]
        else:
            point.slack[i] = max(abs(model.right_side[i]), _FIRST_SLACK * length)
        point.slack[i] = max(point.slack[i], _TINY)
        point.duals[i] = product / point.slack[i]
    return force


@routine
def _residuals(model: Model, point: Point, system: System) -> bool:
    """Return whether the rows hold and each group's multipliers sum to one."""
    feasible = True
    for j in range(len(point.z)):
        system.dual_residual[j] = model.cost[j] + dot(point.z, model.hessian[j])
    system.group_residual[:] = 1.0
    for i, g in enumerate(model.group):
        activity = dot(point.z, model.rows[i]) - model.right_side[i]
        add_multiple(system.dual_residual, -point.duals[i], model.rows[i])
        if g >= 0:
            activity += point.theta[g]
            system.group_residual[g] -= point.duals[i]
        elif activity < -model.allowance[i]:
            feasible = False
        system.primal_residual[i] = activity - point.slack[i]
    return feasible and largest_magnitude(system.group_residual) < _SUM_TOLERANCE


@allocating_routine
def _factorize(
    model: Model, point: Point, system: System, damping: float, buffer: Matrix, product: Matrix
) -> None:
    weights, means, factor = system.weights, system.means, system.factor
    system.group_weights[:] = 0.0
    means.ravel()[:] = 0.0
    for i, g in enumerate(model.group):
        weights[i] = point.duals[i] / point.slack[i]
        if g >= 0:
            system.group_weights[g] += weights[i]
    for i, g in enumerate(model.group):
        if g >= 0:
            add_multiple(means[g], weights[i] / system.group_weights[g], model.rows[i])
    assign(factor.ravel(), model.hessian.ravel())
    for first in range(0, len(weights), _CHUNK):
        chunk = buffer[: min(_CHUNK, len(weights) - first)]
        for i in range(first, first + len(chunk)):
            root, g = np.sqrt(weights[i]), model.group[i]
            centred, row = chunk[i - first], model.rows[i]
            assign(centred, row)
            if g >= 0:
                add_multiple(centred, -1.0, means[g])
            for j in range(len(centred)):
                centred[j] *= root
        np.dot(chunk.T, chunk, product)
        add_multiple(factor.ravel(), 1.0, product.ravel())
    for j in range(len(factor)):
        factor[j, j] += damping
    _cholesky(factor)


@routine
def _cholesky(matrix: Matrix) -> None:
    """In place, with inverted diagonal. A lost pivot freezes its variable for this step."""
    for j in range(len(matrix)):
        row = matrix[j, :j]
        pivot = matrix[j, j] - dot(row, row)
        inverse = 1 / np.sqrt(pivot) if pivot > _LOST_PIVOT * matrix[j, j] + _TINY_PIVOT else 0.0
        matrix[j, j] = inverse
        for i in range(j + 1, len(matrix)):
            matrix[i, j] = (matrix[i, j] - dot(row, matrix[i])) * inverse


@routine
def _newton_step(model: Model, point: Point, system: System, target: Vector, step: Point) -> None:
    """Solve for the step that clears the residuals and changes each s_k λ_k by `target`."""
    weights, factor = system.weights, system.factor
    for j in range(len(step.z)):
        step.z[j] = -system.dual_residual[j]
    for g in range(model.groups):
        step.theta[g] = -system.group_residual[g]
    for i, g in enumerate(model.group):
        push = target[i] / point.slack[i] - weights[i] * system.primal_residual[i]
        add_multiple(step.z, push, model.rows[i])
        if g >= 0:
            step.theta[g] += push
    for g in range(model.groups):
        add_multiple(step.z, -step.theta[g], system.means[g])
    for j in range(len(step.z)):
        step.z[j] = (step.z[j] - dot(step.z[:j], factor[j])) * factor[j, j]
    for j in range(len(step.z) - 1, -1, -1):
        step.z[j] *= factor[j, j]
        add_multiple(step.z[:j], -step.z[j], factor[j])
    for g in range(model.groups):
        step.theta[g] = step.theta[g] / system.group_weights[g] - dot(step.z, system.means[g])
    for i, g in enumerate(model.group):
        change = dot(step.z, model.rows[i]) + (step.theta[g] if g >= 0 else 0.0)
        step.slack[i] = change + system.primal_residual[i]
        step.duals[i] = target[i] / point.slack[i] - weights[i] * step.slack[i]


@routine
def _longest(values: Vector, changes: Vector) -> float:
    """The step, at most 1, that stops just short of making any value zero."""
    steepest = 0.0
    for i in range(len(values)):
        steepest = max(steepest, -changes[i] / values[i])
    return min(1.0, _TO_BOUNDARY / (steepest + _TINY))
