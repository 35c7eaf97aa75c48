"""A stage sees only the stage before it, so older columns are carried through those between."""

from collections.abc import Sequence

import numpy as np

from lshaped.model.data import Array, Indices, ScenarioMatrix, ScenarioVector
from lshaped.model.stage import Stage

CARRIED = " (carried)"  # ends the names of a copy and of its row


def chained(
    stages: Sequence[Stage], links: Sequence[ScenarioMatrix]
) -> tuple[list[Stage], list[ScenarioMatrix]]:
    """The stages and technologies of a model whose rows may use the columns of any earlier stage.

    `links[t-1]` has the rows of stage t, and the columns of all stages before it, end to end. A
    stage that must pass a column on gets a copy of it after its own, and a row that ties the two.
    Every row and column must have a name.
    """
    starts = np.cumsum([0, *(stage.n_columns for stage in stages)])
    last_use = np.zeros(starts[-1], np.int64)
    for t, link in enumerate(links, start=1):
        last_use[link.columns] = t
    names = [name for stage in stages for name in stage.column_names or ()]
    lower, upper = np.hstack([_widest_bounds(stage) for stage in stages])
    place = np.arange(starts[-1])  # of each column, in the latest stage that has it
    extended, technologies = [stages[0]], []
    for t, link in enumerate(links, start=1):
        stage, carried = stages[t], np.flatnonzero(last_use[: starts[t]] > t)
        width = extended[-1].n_columns
        technologies.append(_with_ties(link, place[link.columns], width, place[carried], -1.0))
        place[starts[t] : starts[t + 1]] = np.arange(stage.n_columns)
        place[carried] = stage.n_columns + np.arange(len(carried))
        if len(carried):
            stage = _with_copies(stage, [names[j] for j in carried], lower[carried], upper[carried])
        extended.append(stage)
    return extended, technologies


def _widest_bounds(stage: Stage) -> Array:
    """A row of lower bounds and a row of upper bounds that hold in every outcome."""
    lower, upper = stage.lower.base.copy(), stage.upper.base.copy()
    lower[stage.lower.index] = stage.lower.values.min(axis=0, initial=np.inf)
    upper[stage.upper.index] = stage.upper.values.max(axis=0, initial=-np.inf)
    return np.array([lower, upper])


def _with_copies(stage: Stage, names: list[str], lower: Array, upper: Array) -> Stage:
    def longer(vector: ScenarioVector, values: Array) -> ScenarioVector:
        return ScenarioVector.joined([vector, ScenarioVector(values)])

    zeros, width = np.zeros(len(names)), stage.n_columns + len(names)
    copies, hessian = np.arange(stage.n_columns, width), stage.hessian
    return Stage(
        longer(stage.cost, zeros),
        _with_ties(stage.matrix, stage.matrix.columns, width, copies, 1.0),
        longer(stage.row_lower, zeros),
        longer(stage.row_upper, zeros),
        longer(stage.lower, lower),
        longer(stage.upper, upper),
        ScenarioMatrix.from_entries((width, width), hessian.rows, hessian.columns, hessian.entries),
        column_names=[*(stage.column_names or ()), *(name + CARRIED for name in names)],
        row_names=[*(stage.row_names or ()), *(name + CARRIED for name in names)],
        integer=np.append(stage.integer, np.zeros(len(names), bool)),
    )


def _with_ties(
    matrix: ScenarioMatrix, columns: Indices, width: int, tied: Indices, value: float
) -> ScenarioMatrix:
    """The matrix with its entries in `columns`, and a row more for each of the `tied` columns."""
    height = matrix.shape[0] + len(tied)
    return ScenarioMatrix.from_entries(
        (height, width),
        np.append(matrix.rows, np.arange(matrix.shape[0], height)),
        np.append(columns, tied),
        ScenarioVector.joined([matrix.entries, ScenarioVector(np.full(len(tied), value))]),
    )
