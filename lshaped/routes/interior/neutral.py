"""The problem rewritten so that it is an expectation, and no scenario weighs next to nothing."""

from dataclasses import replace

import numpy as np

from lshaped.model.data import Array, ScenarioMatrix, ScenarioVector
from lshaped.model.problem import Problem, Stage, altered
from lshaped.model.risk import CVaR

# Times 1 / N. A rare scenario that limits x would otherwise need multipliers of any size.
_LEAST_WEIGHT = 0.01


def with_weighty_scenarios(model: Problem) -> Problem:
    """The same objective, with more weight and lower costs in rare scenarios."""
    probabilities, second, count = model.probabilities, model.second, model.n_scenarios
    weights = np.maximum(probabilities, _LEAST_WEIGHT * probabilities.mean())
    if np.array_equal(weights, probabilities):
        return model

    def lowered(costs: ScenarioVector) -> ScenarioVector:
        return ScenarioVector.from_rows(costs.expanded(count) * (probabilities / weights)[:, None])

    hessian = second.hessian.with_entries(lowered(second.hessian.entries))
    second = altered(second, cost=lowered(second.cost), hessian=hessian)
    return altered(model, second=second, probabilities=weights)


def with_tail_variables(model: Problem, risk: CVaR) -> Problem:
    """Rockafellar and Uryasev's form, for linear recourse: η joins x, and u ≥ q'y − η joins y."""
    first, second, technology = model.first, model.second, model.technology
    first = _with_column(first, risk.weight * model.probabilities.sum(), -np.inf)
    costs, m, n = second.cost, second.n_rows, second.n_columns
    second = altered(second, cost=costs.scaled(1 - risk.weight))
    second = _with_column(second, risk.weight / (1 - risk.alpha), 0.0)
    excess = ScenarioVector.joined([costs.scaled(-1.0), _constant(1.0)])
    second = altered(
        second,
        matrix=_with_row(second.matrix, (m + 1, n + 1), np.arange(n + 1), excess),
        row_lower=ScenarioVector.joined([second.row_lower, _constant(0.0)]),
        row_upper=ScenarioVector.joined([second.row_upper, _constant(np.inf)]),
    )
    threshold = np.array([first.n_columns - 1])
    technology = _with_row(technology, (m + 1, first.n_columns), threshold, _constant(1.0))
    return altered(model, first=first, second=second, technology=technology)


def without_tail_variables(model: Problem, z: Array, duals: Array) -> tuple[Array, Array]:
    """A point of `with_tail_variables`, with η, u and their rows last, as the extensive form's."""
    n, m, count = model.first.n_columns, model.first.n_rows, model.n_scenarios
    y, rows = z[n + 1 :].reshape(count, -1), duals[m:].reshape(count, -1)
    return (
        np.concatenate([z[:n], y[:, :-1].ravel(), z[n : n + 1], y[:, -1]]),
        np.concatenate([duals[:m], rows[:, :-1].ravel(), rows[:, -1]]),
    )


def _constant(value: float) -> ScenarioVector:
    return ScenarioVector(np.array([value]))


def _with_column(stage: Stage, cost: float, lower: float) -> Stage:
    """One that has no upper bound, and is in no row."""
    n, hessian = stage.n_columns + 1, stage.hessian
    return altered(
        stage,
        cost=ScenarioVector.joined([stage.cost, _constant(cost)]),
        lower=ScenarioVector.joined([stage.lower, _constant(lower)]),
        upper=ScenarioVector.joined([stage.upper, _constant(np.inf)]),
        matrix=replace(stage.matrix, shape=(stage.n_rows, n)),
        hessian=replace(hessian, shape=(n, n), indptr=np.append(hessian.indptr, hessian.nnz)),
        integer=np.append(stage.integer, False),
    )


def _with_row(
    matrix: ScenarioMatrix, shape: tuple[int, int], columns: np.ndarray, entries: ScenarioVector
) -> ScenarioMatrix:
    return ScenarioMatrix(
        shape,
        np.append(matrix.indptr, matrix.nnz + len(columns)),
        np.append(matrix.columns, columns),
        ScenarioVector.joined([matrix.entries, entries]),
    )
