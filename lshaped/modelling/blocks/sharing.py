"""Store what the scenarios share once, and only the entries that differ for each of them.

A scenario that lacks a column has it fixed at 0, and one that lacks a row has it free. Their costs
and entries then do not matter, so they take the others' values, and the data stays shared.
"""

from typing import NamedTuple

import numpy as np

from lshaped.model.data import Array, Indices, Mask, ScenarioMatrix, ScenarioVector


class Entries(NamedTuple):
    """Of a matrix, with its rows and columns given as slots."""

    scenario: Indices
    row: Indices
    column: Indices
    value: Array


def shared_vector(values: Array, table: Indices, absent: float | None) -> ScenarioVector:
    """`values[table]`, where −1 stands for `absent`, or for any value if that is None."""
    is_present = table >= 0
    rows = np.append(values, 0.0)[table]
    typical = rows[is_present.argmax(axis=0), np.arange(table.shape[1])]
    return shared(np.where(is_present, rows, typical if absent is None else absent))


def shared(by_scenario: Array) -> ScenarioVector:
    """With no scenario axis, unless some entry differs."""
    vector = ScenarioVector.from_rows(by_scenario)
    return vector if vector.is_random else ScenarioVector(vector.base)


def shared_matrix(
    entries: Entries, has_row: Mask, has_column: Mask, symmetric: bool = False
) -> ScenarioMatrix:
    """The masks say which slots each scenario has.

    A `symmetric` matrix is padded on its diagonal alone, which keeps it semidefinite.
    """
    count, shape = len(has_row), (has_row.shape[1], has_column.shape[1])
    if not len(entries.value):
        return ScenarioMatrix.zeros(shape)
    places, first, place, seen = np.unique(
        entries.row * shape[1] + entries.column,
        return_index=True,
        return_inverse=True,
        return_counts=True,
    )
    rows, columns = np.divmod(places, shape[1])
    typical = entries.value[first]
    is_suspect = seen < count
    is_suspect[place[entries.value != typical[place]]] = True
    suspects = np.flatnonzero(is_suspect)

    matters = has_row[:, rows[suspects]] & has_column[:, columns[suspects]]
    if symmetric:
        matters |= rows[suspects] != columns[suspects]
    table = np.where(matters, 0.0, typical[suspects])
    given = is_suspect[place]
    table[entries.scenario[given], (np.cumsum(is_suspect) - 1)[place[given]]] = entries.value[given]

    varies = (table != typical[suspects]).any(axis=0)
    values = ScenarioVector(typical)
    if varies.any():
        values = ScenarioVector(typical, suspects[varies], np.ascontiguousarray(table[:, varies]))
    return ScenarioMatrix.from_entries(shape, rows, columns, values)
