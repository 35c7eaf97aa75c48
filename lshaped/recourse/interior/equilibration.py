"""Units in which the start and the regularization of the interior-point method make sense."""

import numpy as np

from lshaped.model.data import Array, Indices
from lshaped.model.problem import Problem
from lshaped.model.scaling import Scaling

_GEOMETRIC_ROUNDS = 3
_NOISE = 1e-9  # beside the largest entry of its row, a smaller one has no say in the units
_REMOTE = 1e9  # a bound beyond this is a stand-in for infinity


def fine_scaling(model: Problem) -> Scaling:
    """Brings the entries of [A 0; T W] near 1, and then the usual bound and the usual cost."""
    first, second = model.first, model.second
    rows, columns = _balanced(model)
    size = _usual_bound(model, rows, columns)
    rows, columns = rows / size, columns * size
    x_units, y_units = columns[: first.n_columns], columns[first.n_columns :]
    costs = []
    for stage, units in ((first, x_units), (second, y_units)):
        hessian, sizes = stage.hessian, stage.cost.magnitudes() * units
        curvature = hessian.entries.magnitudes() * units[hessian.rows] * units[hessian.columns]
        np.maximum.at(sizes, hessian.rows, curvature)
        costs.append(sizes)
    unit = _usual(np.concatenate(costs))
    return Scaling(x_units, y_units, rows[: first.n_rows], rows[first.n_rows :], unit)


def _balanced(model: Problem) -> tuple[Array, Array]:
    """Geometric means first, which undo any change of units, and then the largest entries."""
    first, second = model.first, model.second
    m, n = first.n_rows + second.n_rows, first.n_columns + second.n_columns
    blocks = [(first.matrix, 0, 0), (model.technology, first.n_rows, 0)]
    blocks.append((second.matrix, first.n_rows, first.n_columns))
    rows = np.concatenate([matrix.rows + top for matrix, top, _ in blocks])
    owner = np.arange(m)  # the rows of a cone must share one factor
    for cone in (*first.cones, *(cone.moved(first.n_rows) for cone in second.cones)):
        owner[cone.rows] = cone.start
    rows = owner[rows]
    columns = np.concatenate([matrix.columns + left for matrix, _, left in blocks])
    sizes = np.concatenate([matrix.entries.magnitudes() for matrix, _, _ in blocks])
    largest = np.zeros(m)
    np.maximum.at(largest, rows, sizes)
    real = sizes > _NOISE * largest[rows]
    rows, columns, logs = rows[real], columns[real], np.log2(sizes[real])
    row_logs, column_logs = np.zeros(m), np.zeros(n)
    for _ in range(_GEOMETRIC_ROUNDS):
        row_logs = -_means(rows, logs + column_logs[columns], m)
        column_logs = -_means(columns, logs + row_logs[rows], n)
    row_logs = -_largest(rows, logs + column_logs[columns], m)
    return 2.0 ** np.round(row_logs[owner]), 2.0 ** np.round(column_logs)


def _means(owners: Indices, terms: Array, count: int) -> Array:
    return np.bincount(owners, terms, count) / np.bincount(owners, None, count).clip(1)


def _largest(owners: Indices, terms: Array, count: int) -> Array:
    largest = np.full(count, -np.inf)
    np.maximum.at(largest, owners, terms)
    return np.where(largest > -np.inf, largest, 0.0)


def _usual_bound(model: Problem, rows: Array, columns: Array) -> float:
    """Rows say more about the size of a solution than bounds on columns do."""
    stages = (model.first, model.second)

    def sizes(names: tuple[str, str], factors: Array) -> Array:
        each = [[getattr(stage, name).magnitudes() for stage in stages] for name in names]
        found = np.array([np.concatenate(parts) for parts in each])
        return (np.where(found < _REMOTE, found, 0.0) * factors).ravel()

    of_rows = sizes(("row_lower", "row_upper"), rows)
    return _usual(of_rows if of_rows.any() else sizes(("lower", "upper"), 1 / columns))


def _usual(sizes: Array) -> float:
    """The geometric mean of those that are neither zero nor noise, as a power of two."""
    sizes = sizes[sizes > _NOISE * sizes.max(initial=0.0)]
    return float(2.0 ** np.round(np.log2(sizes).mean())) if len(sizes) else 1.0
