"""What the scenario kernels share: their data, their output, and the proof of infeasibility."""

from typing import NamedTuple

import numpy as np

from lshaped.kernels.jit import Flags, Ints, Links, Matrix, Vector, inlined, routine
from lshaped.model.data import Mask, ScenarioVector
from lshaped.model.problem import Stage
from lshaped.model.tolerances import ACCURACY, LEAST_TERMS, SOLVER_TOLERANCE

UNSOLVED, SOLVED, INFEASIBLE = 0, 1, 2  # as in `backends.verified.Outcome`
TOLERANCE = SOLVER_TOLERANCE


class Varying(NamedTuple):
    """A `ScenarioVector`."""

    base: Vector
    positions: Ints
    values: Matrix


class Scenarios(NamedTuple):
    cost: Varying
    entries: Varying  # of W, by rows
    lower: Varying
    upper: Varying
    row_lower: Varying
    row_upper: Varying
    row_start: Links
    row_columns: Links
    largest_terms: Vector  # that may widen each row's allowance: finite where some are exact


class Current(NamedTuple):
    """The scenario in hand. Bounds list the variables, then the rows with Tx taken off."""

    cost: Vector
    entries: Vector
    lower: Vector
    upper: Vector
    scratch: Vector


class Output(NamedTuple):
    """A row for each scenario. An infeasible one gets its violation and its Farkas ray."""

    outcomes: Flags
    values: Vector
    duals: Matrix
    decisions: Matrix  # no rows, where they are not wanted


def varying(vector: ScenarioVector) -> Varying:
    return Varying(_plain(vector.base), _plain(vector.index), _plain(vector.values))


def pack(stage: Stage, exact_rows: Mask | bool = False) -> Scenarios:
    """`exact_rows` have a term of an integer or fixed variable."""
    matrix = stage.matrix
    return Scenarios(
        varying(stage.cost),
        varying(matrix.entries),
        varying(stage.lower),
        varying(stage.upper),
        varying(stage.row_lower),
        varying(stage.row_upper),
        matrix.indptr.astype(np.uint32),
        matrix.columns.astype(np.uint32),
        np.where(exact_rows, ACCURACY / TOLERANCE, np.full(stage.n_rows, np.inf)),
    )


def _plain(array: np.ndarray) -> np.ndarray:
    """To Numba a strided or read-only array, as a cluster delivers, is another type."""
    return np.require(array, requirements=["C", "A", "W"])


def new_current(data: Scenarios) -> Current:
    size = len(data.cost.base) + len(data.row_lower.base)
    cost = np.zeros(size)
    cost[: len(data.cost.base)] = data.cost.base
    return Current(cost, data.entries.base.copy(), np.empty(size), np.empty(size), np.empty(size))


@routine
def load_scenario(data: Scenarios, s: int, shifts: Matrix, now: Current, first: bool) -> None:
    """`shifts` holds Tx, in one row for all scenarios or in a row for each."""
    n = len(data.cost.base)
    shift = shifts[s if len(shifts) > 1 else 0]
    if first:
        for j in range(n):
            now.lower[j], now.upper[j] = data.lower.base[j], data.upper.base[j]
    if first or len(shifts) > 1:
        for i in range(len(shift)):
            now.lower[n + i] = data.row_lower.base[i] - shift[i]
            now.upper[n + i] = data.row_upper.base[i] - shift[i]
    _write(data.cost, s, now.cost)
    _write(data.entries, s, now.entries)
    _write(data.lower, s, now.lower)
    _write(data.upper, s, now.upper)
    for k, i in enumerate(data.row_lower.positions):
        now.lower[n + i] = data.row_lower.values[s, k] - shift[i]
    for k, i in enumerate(data.row_upper.positions):
        now.upper[n + i] = data.row_upper.values[s, k] - shift[i]


@inlined
def _write(field: Varying, s: int, target: Vector) -> None:
    for k, position in enumerate(field.positions):
        target[position] = field.values[s, k]


@routine
def proven_violation(data: Scenarios, now: Current, shift: Vector, ray: Vector) -> float:
    """Farkas: the least that σ'(bounds − W y) can be over the bounds of y, with σ = `ray`.

    The ray is scaled in place to ‖σ‖∞ = 1, which makes it feasible for the dual of problem (13).
    Returns 0 for a violation of rounding size, and −1 for a ray that proves nothing.
    """
    n = len(data.cost.base)
    largest = largest_magnitude(ray)
    reduced = now.scratch[:n]
    reduced[:] = 0.0
    total, size = 0.0, LEAST_TERMS
    for i in range(len(ray)):
        ray[i] /= largest
        side = now.lower[n + i] if ray[i] > 0 else now.upper[n + i]
        if abs(ray[i]) < 1e-13 or not np.isfinite(side):
            ray[i] = 0.0
            continue
        total += ray[i] * side
        size += abs(ray[i]) * min(abs(side) + abs(shift[i]), data.largest_terms[i])
        for k in range(data.row_start[i], data.row_start[i + 1]):
            reduced[data.row_columns[k]] -= ray[i] * now.entries[k]
    for j in range(n):
        side = now.lower[j] if reduced[j] > 0 else now.upper[j]
        if np.isfinite(side):
            total += reduced[j] * side
        elif not abs(reduced[j]) <= 1e-11:
            return -1.0
    if total > TOLERANCE * size:
        return total
    return 0.0 if total > -TOLERANCE * size else -1.0


@inlined
def largest_magnitude(vector: Vector) -> float:
    largest = 0.0
    for i in range(len(vector)):
        largest = max(largest, abs(vector[i]))
    return largest


@inlined
def dot(left: Vector, right: Vector) -> float:
    """Over the length of `left`."""
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@inlined
def add_multiple(target: Vector, factor: float, source: Vector) -> None:
    """Over the length of `target`."""
    for i in range(len(target)):
        target[i] += factor * source[i]


@inlined
def assign(target: np.ndarray, source: np.ndarray) -> None:
    """Over the length of `target`."""
    for i in range(len(target)):
        target[i] = source[i]
