"""The wait-and-see problem, written as a recourse problem so that the fast solvers take it."""

import numpy as np

from lshaped.model.data import ScenarioMatrix, ScenarioVector
from lshaped.model.problem import Problem, Stage, altered


def wait_and_see_form(model: Problem) -> Problem:
    """Move the whole first stage into each scenario, and leave one idle variable behind."""
    first, second = model.first, model.second
    m, n = first.matrix.shape
    rows, columns = m + second.n_rows, n + second.n_columns
    # The first stage is paid once, even where the probabilities miss 1.
    share = 1 / model.probabilities.sum()
    hessian = first.hessian.with_entries(first.hessian.entries.scaled(share))
    bounds = ("row_lower", "row_upper", "lower", "upper")
    merged = altered(
        second,
        cost=_joined([first.cost.scaled(share), second.cost]),
        matrix=_placed(
            (rows, columns), [(first.matrix, 0, 0), (model.technology, m, 0), (second.matrix, m, n)]
        ),
        hessian=_placed((columns, columns), [(hessian, 0, 0), (second.hessian, n, n)]),
        integer=np.append(first.integer, second.integer),
        cones=(*first.cones, *(cone.moved(m) for cone in second.cones)),
        **{name: _joined([getattr(first, name), getattr(second, name)]) for name in bounds},
    )
    return altered(
        model, first=Stage([0.0]), second=merged, technology=ScenarioMatrix.zeros((rows, 1))
    )


def _joined(vectors: list[ScenarioVector]) -> ScenarioVector:
    starts = np.cumsum([0, *(vector.size for vector in vectors)])
    index = np.concatenate(
        [vector.index + start for vector, start in zip(vectors, starts, strict=False)]
    )
    tables = [vector.values for vector in vectors if vector.is_random]
    values = np.hstack(tables) if tables else np.empty((0, 0))
    return ScenarioVector(np.concatenate([vector.base for vector in vectors]), index, values)


def _placed(
    shape: tuple[int, int], blocks: list[tuple[ScenarioMatrix, int, int]]
) -> ScenarioMatrix:
    rows = np.concatenate([matrix.rows + top for matrix, top, _ in blocks])
    columns = np.concatenate([matrix.columns + left for matrix, _, left in blocks])
    return ScenarioMatrix.from_entries(
        shape, rows, columns, _joined([matrix.entries for matrix, _, _ in blocks])
    )
