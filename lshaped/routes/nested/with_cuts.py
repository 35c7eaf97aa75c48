"""A stage with more columns and rows: for its cost to go, however that is approximated."""

import numpy as np
import scipy.sparse as sp

from lshaped.model.data import Array, ScenarioMatrix, ScenarioVector
from lshaped.model.problem import Problem, altered
from lshaped.model.stage import Stage
from lshaped.routes.nested.chain import Link

_BLANK = Problem(Stage([0.0]), Stage([0.0]), None)


def with_cuts(link: Link, table: Array, theta_bound: float) -> Stage:
    """With the column θ, and a row for each column of `CutRows.table`. Zeros are stored too."""
    count, columns = table.shape[1], np.append(link.state, link.stage.n_columns)
    rows = sp.csr_array(
        (table[:-1].T.ravel(), np.tile(columns, count), len(columns) * np.arange(count + 1)),
        (count, link.stage.n_columns + 1),
    )
    cost, lower, upper = map(
        ScenarioVector, np.array([[link.discount], [-theta_bound], [theta_bound]])
    )
    return extended(link.stage, cost, lower, upper, rows, table[-1], np.full(count, np.inf))


def as_recourse(link: Link, stage: Stage) -> Problem:
    """`stage` as a second stage, whose first has no rows and is fixed where the state is."""
    size = len(link.is_fixed)
    first = altered(
        _BLANK.first,
        cost=ScenarioVector(np.zeros(size)),
        matrix=ScenarioMatrix.zeros((0, size)),
        hessian=ScenarioMatrix.zeros((size, size)),
        lower=ScenarioVector(link.is_fixed.astype(float)),
        upper=ScenarioVector(np.ones(size)),
        integer=np.zeros(size, bool),
    )
    technology, equal = padded(link.technology, (stage.n_rows, size)), np.ones(link.n_outcomes)
    return altered(_BLANK, first=first, second=stage, technology=technology, probabilities=equal)


def extended(
    stage: Stage,
    cost: ScenarioVector,
    lower: ScenarioVector,
    upper: ScenarioVector,
    rows: sp.csr_array,
    row_lower: Array,
    row_upper: Array,
) -> Stage:
    """The new columns have entries only in the new rows."""
    matrix, hessian, width = stage.matrix, stage.hessian, rows.shape[1]
    joined = ScenarioVector.joined
    return altered(
        stage,
        cost=joined([stage.cost, cost]),
        lower=joined([stage.lower, lower]),
        upper=joined([stage.upper, upper]),
        row_lower=joined([stage.row_lower, ScenarioVector(row_lower)]),
        row_upper=joined([stage.row_upper, ScenarioVector(row_upper)]),
        matrix=ScenarioMatrix(
            (stage.n_rows + rows.shape[0], width),
            np.append(matrix.indptr, matrix.nnz + rows.indptr[1:]),
            np.append(matrix.columns, rows.indices),
            joined([matrix.entries, ScenarioVector(rows.data)]),
        ),
        hessian=padded(hessian, (width, width)),
        integer=np.zeros(width, bool),
    )


def padded(matrix: ScenarioMatrix, shape: tuple[int, int]) -> ScenarioMatrix:
    """With empty rows and columns at the end."""
    indptr = np.append(matrix.indptr, np.full(shape[0] - matrix.shape[0], matrix.nnz))
    return ScenarioMatrix(shape, indptr, matrix.columns, matrix.entries)
