"""Strengthen the second stage by what whole variables imply.

A row Σ w_j y_j ≤ c x over y ≥ 0 makes a whole x a switch: at 0 it turns every y_j off. So if
y_j never needs more than d_j, then y_j ≤ d_j x. These rows change Q at no whole x, and raise it
in between, often by most of the gap that the tree would have to close.
"""

import numpy as np

from lshaped.branching.implied_bounds import implied_upper_bounds, linear_rows, starts_at_zero
from lshaped.model.data import Array, Indices, Mask, ScenarioMatrix, ScenarioVector
from lshaped.model.problem import Problem, altered

_MOST_ENTRIES = 2e7  # scenarios × entries of W, beyond which the tables take too much memory
_LEAST_GAIN = 0.9  # a new row must allow at most this share of the old one's y, on average


def strengthened(model: Problem) -> Problem:
    """The same problem at every whole x. It is `model` itself if nothing is implied."""
    second, technology, count = model.second, model.technology, model.n_scenarios
    matrix = second.matrix
    if count * (matrix.nnz + second.n_columns + second.n_rows) > _MOST_ENTRIES:
        return model
    entries = np.flatnonzero(_switch_rows(model)[matrix.rows] & (matrix.entries.base != 0))
    if not len(entries):
        return model
    rows, columns = matrix.rows[entries], matrix.columns[entries]
    switches = technology.indptr[rows]  # each row's only entry of T
    allowed = -technology.entries.expanded(count)[:, switches] / matrix.entries.base[entries]
    needed = np.minimum(allowed, implied_upper_bounds(model)[:, columns])
    is_alone = np.diff(matrix.indptr)[rows] == 1  # the new row then replaces the old
    kept = is_alone | (needed.sum(axis=0) < _LEAST_GAIN * allowed.sum(axis=0))
    if not kept.any():
        return model
    is_old = np.ones(second.n_rows, bool)
    is_old[rows[is_alone]] = False
    return _with_rows(
        model, is_old, columns[kept], technology.columns[switches[kept]], needed[:, kept]
    )


def _switch_rows(model: Problem) -> Mask:
    """The rows that say Σ w_j y_j ≤ c x, or its negative, with w, c, y and a whole x all ≥ 0."""
    second, technology = model.second, model.technology
    matrix, count, m = second.matrix, model.n_scenarios, second.n_rows
    is_switch = model.first.integer & (model.first.lower.base > -0.5)  # so never below 0
    lower, upper = second.row_lower.expanded(count), second.row_upper.expanded(count)
    found = np.zeros(m, bool)
    for sign, near, far in ((1, upper, lower), (-1, lower, upper)):
        odd_y = (sign * matrix.entries.base < 0) | ~starts_at_zero(second)[matrix.columns]
        odd_x = (sign * technology.entries.expanded(count) > 0).any(axis=0)
        odd_x |= ~is_switch[technology.columns]
        faults = np.bincount(matrix.rows, odd_y, m) + np.bincount(technology.rows, odd_x, m)
        found |= (faults == 0) & ((near == 0) & np.isinf(far)).all(axis=0)
    return found & linear_rows(second) & (np.diff(technology.indptr) == 1)


def _with_rows(
    model: Problem, is_old: Mask, columns: Indices, switches: Indices, sizes: Array
) -> Problem:
    """Keep the old rows, and append y[columns[k]] ≤ sizes[s, k] x[switches[k]]."""
    second, added = model.second, len(columns)
    place = np.cumsum(is_old) - 1

    def matrix(old: ScenarioMatrix, new_columns: Indices, new: ScenarioVector) -> ScenarioMatrix:
        kept = is_old[old.rows]
        return ScenarioMatrix.from_entries(
            (int(is_old.sum()) + added, old.shape[1]),
            np.append(place[old.rows[kept]], is_old.sum() + np.arange(added)),
            np.append(old.columns[kept], new_columns),
            _joined(old.entries.only(kept), new),
        )

    def sides(old: ScenarioVector, new: float) -> ScenarioVector:
        return _joined(old.only(is_old), ScenarioVector(np.full(added, new)))

    stage = altered(
        second,
        matrix=matrix(second.matrix, columns, ScenarioVector(np.ones(added))),
        row_lower=sides(second.row_lower, -np.inf),
        row_upper=sides(second.row_upper, 0.0),
        row_names=None,
        cones=tuple(cone.moved(int(place[cone.start]) - cone.start) for cone in second.cones),
    )
    technology = matrix(model.technology, switches, ScenarioVector.from_rows(-sizes))
    return altered(model, second=stage, technology=technology)


def _joined(head: ScenarioVector, tail: ScenarioVector) -> ScenarioVector:
    tables = [vector.values for vector in (head, tail) if vector.is_random]
    return ScenarioVector(
        np.append(head.base, tail.base),
        np.append(head.index, head.size + tail.index),
        np.hstack(tables) if tables else np.empty((0, 0)),
    )
