"""The models of all scenarios in one table, where like rows and columns share a number."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from lshaped.model.data import Array, Indices, Mask
from lshaped.model.labels import distinct
from lshaped.modelling.blocks.flat import FlatModel, entry_rows


@dataclass(frozen=True, eq=False)
class TreeScenario:
    name: str
    model: FlatModel
    nodes: Sequence[str]  # that it passes through, from the root. Its leaf is not among them.
    decided: Sequence[Sequence[int]]  # the columns of each of those nodes

    def column_stages(self, last: int) -> Indices:
        """A column that no node lists is the leaf's."""
        stages = np.full(self.model.n_columns, last)
        for stage, columns in reversed([*enumerate(self.decided)]):
            stages[list(columns)] = stage
        return stages


@dataclass(frozen=True)
class Entries:
    rows: Indices
    columns: Indices
    values: Array  # a row for each scenario


@dataclass(frozen=True)
class Table:
    """Each array of numbers has a row for each scenario."""

    column_stages: Indices
    column_names: list[str]
    row_names: list[str]
    cost: Array
    lower: Array  # a scenario that lacks a column has it fixed at 0
    upper: Array
    integer: Mask
    row_lower: Array  # and one that lacks a row has it free
    row_upper: Array
    matrix: Entries
    hessian: Entries
    constant: Array


def tabulated(
    scenarios: Sequence[TreeScenario], last: int
) -> tuple[Table, list[Indices], list[Indices]]:
    """The table, and where each scenario's columns and rows are in it."""
    models = [each.model for each in scenarios]
    stages = [each.column_stages(last) for each in scenarios]
    columns, column_stages, column_names = _lined_up(
        [model.column_names for model in models], stages, sorted_before=last
    )
    rows, _, row_names = _lined_up(
        [model.row_names for model in models],
        [_latest_stages(model.matrix, own) for model, own in zip(models, stages, strict=True)],
    )

    def spread(field: str, absent: float) -> Array:
        places, names = (rows, row_names) if field.startswith("row") else (columns, column_names)
        table = np.full((len(models), len(names)), absent)
        for values, model, own in zip(table, models, places, strict=True):
            values[own] = getattr(model, field)
        return table

    table = Table(
        column_stages,
        column_names,
        row_names,
        spread("cost", 0.0),
        spread("lower", 0.0),
        spread("upper", 0.0),
        spread("open_integers", 0.0).max(axis=0, initial=0.0) > 0,
        spread("row_lower", -np.inf),
        spread("row_upper", np.inf),
        _entries([model.matrix for model in models], rows, columns, len(column_names)),
        _entries([model.hessian for model in models], columns, columns, len(column_names)),
        np.array([model.constant for model in models]),
    )
    return table, columns, rows


def _latest_stages(matrix: sp.csr_array, column_stages: Indices) -> Indices:
    stages = np.zeros(matrix.shape[0], np.int64)
    np.maximum.at(stages, entry_rows(matrix), column_stages[matrix.indices])
    return stages


def _lined_up(
    names: Sequence[Sequence[str]], stages: Sequence[Indices], sorted_before: int = 0
) -> tuple[list[Indices], Indices, list[str]]:
    """The numbers of each scenario's items, and the stage and a name of each number.

    An item that all scenarios have is matched by name, and the others of its stage by their order.
    Before the stage `sorted_before` that is the order of their names, on which a node agrees.
    """
    items = [
        [*zip(own_stages.tolist(), distinct(own_names), strict=True)]
        for own_names, own_stages in zip(names, stages, strict=True)
    ]
    common = set(items[0]).intersection(*items[1:])
    numbers: dict[tuple[int, str | int], int] = {}
    found: list[Indices] = []
    headings: list[str] = []
    for own in items:
        others = [item for item in own if item not in common]
        others.sort(key=lambda item: item[1] if item[0] < sorted_before else "")
        seen: Counter[int] = Counter()
        ranks: dict[tuple[int, str], tuple[int, str | int]] = {}
        for stage, name in others:
            seen[stage] += 1
            ranks[stage, name] = stage, seen[stage]
        keys = [ranks.get(item, item) for item in own]
        for key, (_, name) in zip(keys, own, strict=True):
            if numbers.setdefault(key, len(numbers)) == len(headings):
                headings.append(name)
        found.append(np.array([numbers[key] for key in keys], np.int64))
    return found, np.array([stage for stage, _ in numbers], np.int64), headings


def _entries(
    matrices: Sequence[sp.csr_array], rows: list[Indices], columns: list[Indices], width: int
) -> Entries:
    keys = [
        own_rows[entry_rows(matrix)] * width + own_columns[matrix.indices]
        for matrix, own_rows, own_columns in zip(matrices, rows, columns, strict=True)
    ]
    pattern = np.unique(np.concatenate(keys))
    values = np.zeros((len(matrices), len(pattern)))
    for own_values, own_keys, matrix in zip(values, keys, matrices, strict=True):
        own_values[np.searchsorted(pattern, own_keys)] = matrix.data
    return Entries(pattern // width, pattern % width, values)
