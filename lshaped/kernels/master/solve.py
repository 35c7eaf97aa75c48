"""Write a master in the null space of its equalities, x = origin + Z z, and solve it there."""

from typing import NamedTuple

import numpy as np

from lshaped.kernels.jit import Ints, Matrix, Vector, allocating_routine, entry_point, routine
from lshaped.kernels.master.interior_point import Model, minimize
from lshaped.kernels.scenario import TOLERANCE, add_multiple, assign, dot, largest_magnitude

# The work of a step for each row and each of its entries, and operations a unit in dense products.
_ROW_WORK, _ENTRY_WORK, _PRODUCT_SPEED = 40, 2, 25
_EMPTY_ROW = 1e-11  # a row this short in the null space is decided by the equalities
_ROW_ROUNDING, _LEAST_ROW_SIZE = 1e-12, 30  # the residual that a row may keep, relative to its size


class Frame(NamedTuple):
    """The first stage. Its rows end with the identity, for the bounds."""

    rows: Matrix
    reduced_rows: Matrix  # rows × Z
    lower: Vector
    upper: Vector
    equalities: Ints
    inverse: Matrix  # of the equalities, transposed
    null: Matrix  # Z


class Task(NamedTuple):
    """min gradient'd + ½ d'Pd + Σ θ, where d = x − center and |d| ≤ radius."""

    center: Vector
    radius: Vector
    gradient: Vector
    hessian: Matrix  # P
    reduced_hessian: Matrix  # Z'PZ
    slopes: Matrix
    intercepts: Vector
    group: Ints
    groups: int  # 0 leaves out θ and its cuts
    gap: float
    accuracy: float
    is_confined: bool  # by a box or a proximal term


@entry_point
def solve(
    frame: Frame, task: Task, point: Vector, row_duals: Vector, cut_duals: Vector
) -> tuple[bool, int]:
    """Fill in x and the multipliers of the inequalities. Returns success, and the work."""
    n, free = frame.null.shape
    assign(point, task.center)
    for e, i in enumerate(frame.equalities):
        add_multiple(point, frame.lower[i] - dot(task.center, frame.rows[i]), frame.inverse[e])
    size = 2 * len(frame.rows) + len(cut_duals)
    model = Model(
        task.reduced_hessian, np.zeros(free), np.empty((size, free)), np.empty(size),
        np.empty(size, np.int64), np.empty(size), task.groups,
    )  # fmt: skip
    for j in range(n):
        slope = task.gradient[j] + dot(point, task.hessian[j]) - dot(task.center, task.hessian[j])
        add_multiple(model.cost, slope, frame.null[j])
    source, norms = np.empty(size, np.int64), np.empty(size)
    k = _assemble(frame, task, point, model, source, norms)
    model = Model(
        model.hessian, model.cost, model.rows[:k], model.right_side[:k], model.group[:k],
        model.allowance[:k], task.groups,
    )  # fmt: skip
    length = 1 + largest_magnitude(point)
    for radius in task.radius:
        length = min(length, radius)
    z, duals = np.zeros(free), np.zeros(k)
    solved, steps = minimize(model, length, task.is_confined, task.gap, task.accuracy, z, duals)
    work = (steps + 1) * k * (_ROW_WORK + _ENTRY_WORK * free + free * free // _PRODUCT_SPEED)
    if not solved:
        return False, work
    for j in range(n):
        bound = len(frame.rows) - n + j
        point[j] = min(
            max(point[j] + dot(z, frame.null[j]), frame.lower[bound]), frame.upper[bound]
        )
    for i in range(k):
        if source[i] < len(row_duals):
            row_duals[source[i]] += duals[i] / norms[i]
        else:
            cut_duals[source[i] - len(row_duals)] = duals[i] / norms[i]
    return _is_feasible(frame, task, point), work


@allocating_routine
def _assemble(
    frame: Frame, task: Task, origin: Vector, model: Model, source: Ints, norms: Vector
) -> int:
    """Write each finite side of a row, and then each cut. Return how many rows there are."""
    k, first_bound = 0, len(frame.rows) - len(origin)
    for i, row in enumerate(frame.rows):
        lower, upper, j = frame.lower[i], frame.upper[i], i - first_bound
        if lower == upper:
            continue
        if j >= 0:
            lower = max(lower, task.center[j] - task.radius[j])
            upper = min(upper, task.center[j] + task.radius[j])
        activity = dot(origin, row)
        for sign, side in ((1.0, lower), (-1.0, upper)):
            if np.isfinite(side):
                source[k], model.group[k] = i, -1
                norms[k] = sign * _write_row(
                    model,
                    k,
                    sign,
                    frame.reduced_rows[i],
                    sign * (side - activity),
                    _size(row, origin),
                )
                k += norms[k] != 0
    free = frame.null.shape[1]
    slopes = task.slopes if free == len(origin) else np.dot(task.slopes, frame.null)
    for c, group in enumerate(task.group):
        if group < task.groups:
            source[k], model.group[k] = len(frame.rows) + c, group
            height = task.intercepts[c] + dot(origin, task.slopes[c])
            norms[k] = _write_row(model, k, -1.0, slopes[c], height, abs(task.intercepts[c]))
            k += norms[k] != 0
    return k


@routine
def _write_row(
    model: Model, k: int, sign: float, row: Vector, right_side: float, size: float
) -> float:
    """A row with no θ is scaled to length 1. Return its length, or 0 if z has no say in it."""
    norm = np.sqrt(dot(row, row)) if model.group[k] < 0 else 1.0
    if norm <= _EMPTY_ROW:
        return 0.0
    target = model.rows[k]
    for j in range(len(row)):
        target[j] = row[j] * (sign / norm)
    model.right_side[k] = right_side / norm
    model.allowance[k] = _ROW_ROUNDING * (_LEAST_ROW_SIZE + size) / norm
    return norm


@routine
def _is_feasible(frame: Frame, task: Task, point: Vector) -> bool:
    feasible = True
    for i, row in enumerate(frame.rows):
        activity = dot(point, row)
        violation = max(frame.lower[i] - activity, activity - frame.upper[i])
        feasible &= violation <= TOLERANCE * (1 + _size(row, point))
    for c, row in enumerate(task.slopes):
        if task.group[c] < 0:
            feasible &= task.intercepts[c] + dot(point, row) <= TOLERANCE * (1 + _size(row, point))
    return feasible


@routine
def _size(row: Vector, point: Vector) -> float:
    total = 0.0
    for j in range(len(row)):
        total += abs(row[j] * point[j])
    return total
