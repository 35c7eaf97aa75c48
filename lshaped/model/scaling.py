"""Sense and units are handled here, once, so that the solver only minimises well-scaled data.

Every factor is a power of two, so scaling rounds nothing.
"""

from dataclasses import dataclass

import numpy as np

from lshaped.model.data import Array, Indices
from lshaped.model.problem import Problem, Stage, altered

_WELL_SCALED = 2.0**7


@dataclass(frozen=True)
class Scaling:
    """A user's x is `x_units` times the solver's, and likewise for y and the objective."""

    x_units: Array
    y_units: Array
    first_rows: Array
    second_rows: Array
    objective_unit: float  # negative for a maximisation

    @classmethod
    def of(cls, problem: Problem) -> "Scaling":
        first, second = problem.first, problem.second
        rows, columns = _equilibrate(problem)
        size = _typical_size(problem, rows, columns)
        rows, columns = rows / size, columns * size
        columns[np.append(first.integer, second.integer)] = 1.0  # integers must stay integers
        unit = _objective_unit(problem, columns) * (1 if problem.sense == "min" else -1)
        x_units, y_units = columns[: first.n_columns], columns[-second.n_columns :]
        return cls(x_units, y_units, rows[: first.n_rows], rows[first.n_rows :], unit)

    def apply(self, problem: Problem) -> Problem:
        return altered(
            problem,
            first=self._stage(problem.first, self.first_rows, self.x_units),
            second=self._stage(problem.second, self.second_rows, self.y_units),
            technology=problem.technology.scaled(self.second_rows, self.x_units),
            sense="min",
            constant=problem.constant / self.objective_unit,
        )

    def user_bounds(self, lower: float, upper: float) -> tuple[float, float]:
        ends = (float(lower * self.objective_unit) + 0.0, float(upper * self.objective_unit) + 0.0)
        return ends if self.objective_unit > 0 else ends[::-1]

    def _stage(self, stage: Stage, rows: Array, columns: Array) -> Stage:
        row_lower = stage.row_lower.scaled(rows)
        same = stage.row_upper is stage.row_lower
        return altered(
            stage,
            cost=stage.cost.scaled(columns / self.objective_unit),
            hessian=stage.hessian.scaled(columns / self.objective_unit, columns),
            matrix=stage.matrix.scaled(rows, columns),
            row_lower=row_lower,
            row_upper=row_lower if same else stage.row_upper.scaled(rows),
            lower=stage.lower.scaled(1 / columns),
            upper=stage.upper.scaled(1 / columns),
        )


def _equilibrate(problem: Problem) -> tuple[Array, Array]:
    """Row and column factors for [A 0; T W] that bring its entries near 1 (Curtis and Reid)."""
    first, second = problem.first, problem.second
    m, n = first.n_rows + second.n_rows, first.n_columns + second.n_columns
    blocks = [(first.matrix, 0, 0), (problem.technology, first.n_rows, 0)]
    blocks.append((second.matrix, first.n_rows, first.n_columns))
    owner = np.arange(m)  # the rows of a cone must share one factor
    for cone in (*first.cones, *(cone.moved(first.n_rows) for cone in second.cones)):
        owner[cone.rows] = cone.start
    rows = owner[np.concatenate([matrix.rows + top for matrix, top, _ in blocks])]
    columns = np.concatenate([matrix.columns + left for matrix, _, left in blocks])
    sizes = np.concatenate([matrix.entries.magnitudes() for matrix, _, _ in blocks])
    row_largest, column_largest = _largest(rows, sizes, m), _largest(columns, sizes, n)
    if np.abs(np.log2(np.append(row_largest, column_largest))).max() <= np.log2(_WELL_SCALED):
        return np.ones(m), np.ones(n)
    # An entry that is tiny for both its row and its column is rounding noise, and gets no say.
    real = sizes > 1e-12 * np.minimum(row_largest[rows], column_largest[columns])
    rows, columns, logs = rows[real], columns[real], np.log2(sizes[real])
    row_counts, column_counts = np.bincount(rows, None, m), np.bincount(columns, None, n)
    column_logs = np.zeros(n)
    for _ in range(12):
        row_logs = -np.bincount(rows, logs + column_logs[columns], m) / row_counts.clip(1)
        column_logs = -np.bincount(columns, logs + row_logs[rows], n) / column_counts.clip(1)
    column_logs[column_counts > 0] -= np.median(column_logs[column_counts > 0])
    column_factors = _coarse_power(column_logs)
    row_factors = _coarse_power(-np.log2(_largest(rows, sizes[real] * column_factors[columns], m)))
    return row_factors[owner], column_factors


def _largest(owners: Indices, sizes: Array, count: int) -> Array:
    largest = np.zeros(count)
    np.maximum.at(largest, owners, sizes)
    return np.where(largest > 0, largest, 1.0)


def _coarse_power(logs: Array) -> Array:
    """Powers of 16, so that data which is nearly right stays as it is."""
    return 2.0 ** (4 * np.trunc(logs / 4))


def _typical_size(problem: Problem, rows: Array, columns: Array) -> float:
    """A unit below 1 where all bounds are tiny. Large ones may be idle, so they prove nothing."""
    stages = (problem.first, problem.second)
    sides = [
        np.concatenate([getattr(stage, name).base for stage in stages]) * factors
        for names, factors in (
            (("row_lower", "row_upper"), rows),
            (("lower", "upper"), 1 / columns),
        )
        for name in names
    ]
    sizes = np.abs(np.concatenate(sides))
    largest = sizes[np.isfinite(sizes)].max(initial=0.0)
    return float(_coarse_power(np.log2(np.clip(largest, 2.0**-24, 1.0)))) if largest > 0 else 1.0


def _objective_unit(problem: Problem, columns: Array) -> float:
    """The median cost, or less where the smallest would drown in the solvers' tolerances."""
    stages = (problem.first, problem.second)
    sizes = np.concatenate([stage.cost.magnitudes() for stage in stages]) * columns
    for stage, left in zip(stages, (0, problem.first.n_columns), strict=True):
        diagonal = stage.hessian.rows == stage.hessian.columns
        where = stage.hessian.rows[diagonal] + left
        curvature = stage.hessian.entries.magnitudes()[diagonal] * columns[where] ** 2
        sizes[where] = np.maximum(sizes[where], curvature)
    sizes = np.sort(sizes[sizes > 1e-18 * sizes.max()])
    if not len(sizes):
        return 1.0
    unit = max(min(sizes[len(sizes) // 2], 1e3 * sizes[0]), 1e-12 * sizes[-1])
    return float(2.0 ** np.round(np.log2(unit)))
