"""The parts of a second stage that share no row, such as periods with nothing stored between.

One search over several parts would take the product of their searches.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from lshaped.model.data import Indices, Mask, ScenarioMatrix, ScenarioVector
from lshaped.model.problem import Problem, Stage, altered

_MOST_COMPONENTS = 64  # more are merged, since each costs a call from Python


@dataclass(frozen=True)
class Component:
    rows: Mask  # of the whole second stage
    columns: Mask
    links: Indices  # the first-stage variables that reach these rows
    stage: Stage
    technology: ScenarioMatrix  # of these rows and links

    @property
    def size(self) -> int:
        return self.stage.n_rows + self.stage.n_columns + self.stage.matrix.nnz

    def with_copies(self, integer: Mask) -> Stage:
        """With a copy of each link as its last columns. `integer` marks the first stage."""
        stage, technology, (m, n) = self.stage, self.technology, self.stage.matrix.shape
        size, zeros = n + len(self.links), ScenarioVector(np.zeros(len(self.links)))
        matrix = ScenarioMatrix.from_entries(
            (m, size),
            np.append(stage.matrix.rows, technology.rows),
            np.append(stage.matrix.columns, n + technology.columns),
            ScenarioVector.joined([stage.matrix.entries, technology.entries]),
        )
        return altered(
            stage,
            matrix=matrix,
            hessian=ScenarioMatrix.zeros((size, size)),
            integer=np.append(stage.integer, integer[self.links]),
            **{name: ScenarioVector.joined([getattr(stage, name), zeros]) for name in _BY_COLUMN},
        )


_BY_COLUMN = ("cost", "lower", "upper")


def components(model: Problem, split: bool) -> list[Component]:
    """Those without an integer variable make one component together."""
    second, (m, n) = model.second, model.second.matrix.shape
    if not split:
        return [_component(model, np.ones(m, bool), np.ones(n, bool))]
    edges = (np.ones(second.matrix.nnz), (n + second.matrix.rows, second.matrix.columns))
    count, labels = connected_components(sp.coo_array(edges, (n + m, n + m)), directed=False)
    is_integer = np.bincount(labels[:n], second.integer, count) > 0
    has_rest = (~is_integer[labels[:n]]).any()
    numbers = np.where(is_integer, (np.cumsum(is_integer) - 1) % _MOST_COMPONENTS, -int(has_rest))
    numbers = numbers[labels]
    return [_component(model, numbers[n:] == k, numbers[:n] == k) for k in np.unique(numbers)]


def _component(model: Problem, rows: Mask, columns: Mask) -> Component:
    second, size = model.second, int(columns.sum())
    technology = model.technology.only_rows(rows)
    is_link = np.zeros(model.first.n_columns, bool)
    is_link[technology.columns[technology.entries.magnitudes() != 0]] = True
    stage = altered(
        second,
        matrix=_only_columns(second.matrix.only_rows(rows), columns),
        hessian=ScenarioMatrix.zeros((size, size)),
        integer=second.integer[columns],
        row_lower=second.row_lower.only(rows),
        row_upper=second.row_upper.only(rows),
        **{name: getattr(second, name).only(columns) for name in _BY_COLUMN},
    )
    links = np.flatnonzero(is_link)
    return Component(rows, columns, links, stage, _only_columns(technology, is_link))


def _only_columns(matrix: ScenarioMatrix, kept: Mask) -> ScenarioMatrix:
    entries, place = kept[matrix.columns], np.cumsum(kept) - 1
    return ScenarioMatrix.from_entries(
        (matrix.shape[0], int(kept.sum())),
        matrix.rows[entries],
        place[matrix.columns[entries]],
        matrix.entries.only(entries),
    )


def most_copies(model: Problem) -> int:
    """Of x, in any one component."""
    return max(len(each.links) for each in components(model, split=True))
