"""Rockafellar and Uryasev's form of conditional value at risk, as a problem of its own."""

from dataclasses import replace

import numpy as np

from lshaped.model.cones import Cone
from lshaped.model.data import Array, Indices, ScenarioMatrix, ScenarioVector
from lshaped.model.problem import Problem, Stage, altered

_LEAST_EIGENVALUE = 1e-14  # of the largest: a smaller one is a rounding error

Rows = tuple[Indices, Indices, ScenarioVector]  # the row, the column and the value of each entry


def with_tail_variables(model: Problem, alpha: float, weight: float) -> Problem:
    """The threshold η joins x, and the excess u ≥ 0 joins y, with t = η + u − q'y ≥ ½ y'Hy.

    With H = F'F, that is the cone ‖(t − ½, F y)‖ ≤ t + ½. Its first two rows hold t.
    """
    second, n = model.second, model.second.n_columns
    excess = ScenarioVector.joined([second.cost.scaled(-1.0), _constant([1.0])])
    sides = [-0.5, 0.5] if second.hessian.nnz else [0.0]
    rows = [(np.full(n + 1, k), np.arange(n + 1), excess) for k in range(len(sides))]
    thresholds = np.arange(len(sides)), np.full(len(sides), model.first.n_columns)
    cones = second.cones
    if second.hessian.nnz:
        row, column, entries = _square_root(second.hessian, model.n_scenarios)
        rows.append((len(sides) + row, column, entries))
        sides += [0.0] * (1 + int(row.max(initial=0)))
        cones += (Cone("second_order", second.n_rows, len(sides)),)

    hessian = second.hessian.with_entries(second.hessian.entries.scaled(1 - weight))
    second = altered(
        second,
        cost=second.cost.scaled(1 - weight),
        hessian=hessian if weight < 1 else ScenarioMatrix.zeros(hessian.shape),
    )
    second = _with_column(second, weight / (1 - alpha), 0.0)
    second = altered(
        second,
        matrix=_with_rows(second.matrix, len(sides), n + 1, rows),
        row_lower=ScenarioVector.joined([second.row_lower, _constant(sides)]),
        row_upper=ScenarioVector.joined([second.row_upper, _constant([np.inf] * len(sides))]),
        row_names=None,
        cones=cones,
    )
    first = _with_column(model.first, weight * model.probabilities.sum(), -np.inf)
    ones = _constant([1.0] * len(thresholds[0]))
    technology = _with_rows(model.technology, len(sides), first.n_columns, [(*thresholds, ones)])
    return altered(model, first=first, second=second, technology=technology)


def _square_root(hessian: ScenarioMatrix, count: int) -> Rows:
    """F with F'F = H, in as many rows as H uses."""
    used = np.unique(hessian.rows)
    scenarios = count if hessian.is_random else 1
    if np.array_equal(hessian.rows, hessian.columns):
        roots = np.sqrt(hessian.entries.expanded(scenarios).clip(0))
        return np.arange(len(used)), used, ScenarioVector.from_rows(roots)

    def root(scenario: int) -> Array:
        values, vectors = np.linalg.eigh(hessian.at(scenario)[used][:, used].toarray())
        values[values <= _LEAST_EIGENVALUE * values[-1]] = 0.0
        return (np.sqrt(values)[:, None] * vectors.T).ravel()

    roots = np.array([root(scenario) for scenario in range(scenarios)])
    kept = np.flatnonzero(roots.any(axis=0))
    return kept // len(used), used[kept % len(used)], ScenarioVector.from_rows(roots[:, kept])


def _constant(values: list[float]) -> ScenarioVector:
    return ScenarioVector(np.array(values))


def _with_column(stage: Stage, cost: float, lower: float) -> Stage:
    """One that has no upper bound, and is in no row."""
    n = stage.n_columns + 1
    return altered(
        stage,
        cost=ScenarioVector.joined([stage.cost, _constant([cost])]),
        lower=ScenarioVector.joined([stage.lower, _constant([lower])]),
        upper=ScenarioVector.joined([stage.upper, _constant([np.inf])]),
        matrix=replace(stage.matrix, shape=(stage.n_rows, n)),
        hessian=stage.hessian.widened(n),
        integer=np.append(stage.integer, False),
        column_names=None,
    )


def _with_rows(matrix: ScenarioMatrix, count: int, width: int, parts: list[Rows]) -> ScenarioMatrix:
    height = matrix.shape[0]
    return ScenarioMatrix.from_entries(
        (height + count, width),
        np.concatenate([matrix.rows, *(height + part[0] for part in parts)]),
        np.concatenate([matrix.columns, *(part[1] for part in parts)]),
        ScenarioVector.joined([matrix.entries, *(part[2] for part in parts)]),
    )
