"""Strengthen the second stage by what integer variables imply.

A row Σ w_j y_j ≤ c x over y ≥ 0 with an integer x holds every y_j at 0 where x is 0. So if
y_j never needs more than d_j, then y_j ≤ d_j x. These variable upper bounds change Q at no integer
x, and raise it in between, often by most of the gap that the tree would have to close.
"""

from dataclasses import replace

import numpy as np

from lshaped.model.data import Array, Indices, Mask, ScenarioMatrix, ScenarioVector
from lshaped.model.instance import Instance
from lshaped.model.problem import Problem, altered
from lshaped.routes.tree.implied_bounds import implied_upper_bounds, linear_rows, starts_at_zero

_MOST_ENTRIES = 2e7  # scenarios × entries of W, beyond which the tables take too much memory
_LEAST_GAIN = 0.9  # a new row must allow at most this share of the old one's y, on average


def strengthened(instance: Instance) -> Problem:
    """The same model at every integer x. It is `instance.model` itself if nothing is implied."""
    model = instance.model
    second, technology, count = model.second, model.technology, model.n_scenarios
    matrix = second.matrix
    if count * (matrix.nnz + technology.nnz + second.n_columns + second.n_rows) > _MOST_ENTRIES:
        return model
    is_linking, is_one_sided = _linking_rows(model)
    entries = np.flatnonzero(is_linking[matrix.rows] & (matrix.entries.base != 0))
    if not len(entries):
        return model
    rows, columns = matrix.rows[entries], matrix.columns[entries]
    links = technology.indptr[rows]  # each row's only entry of T
    allowed = -technology.entries.expanded(count)[:, links] / matrix.entries.base[entries]
    # A network is known by its entries of 1 and −1, which it has in the user's own units.
    implied = implied_upper_bounds(instance.problem) / instance.scaling.y_units
    needed = np.minimum(allowed, implied[:, columns])
    is_replaced = is_one_sided[rows] & (np.diff(matrix.indptr)[rows] == 1)
    kept = is_replaced | (needed.sum(axis=0) < _LEAST_GAIN * allowed.sum(axis=0))
    if not kept.any():
        return model
    is_old = np.ones(second.n_rows, bool)
    is_old[rows[is_replaced]] = False
    # Several rows may tie the same y to the same x, and the tightest says it all.
    ties = np.array([columns[kept], technology.columns[links[kept]]])
    ties, tie = np.unique(ties, axis=1, return_inverse=True)
    sizes = np.full((count, ties.shape[1]), np.inf)
    np.minimum.at(sizes.T, tie.ravel(), needed[:, kept].T)
    return _with_rows(model, is_old, ties[0], ties[1], sizes)


def with_forced_zeros(instance: Instance) -> Instance:
    """Fix each y that a row without x leaves no room, so that the simplex method passes it by."""
    model = instance.model
    second, count = model.second, model.n_scenarios
    if count * (second.matrix.nnz + second.n_columns + second.n_rows) > _MOST_ENTRIES:
        return instance
    upper = second.upper.expanded(count)
    is_forced = (implied_upper_bounds(instance.problem) == 0) & (upper > 0) & starts_at_zero(second)
    if not is_forced.any():
        return instance
    second = altered(second, upper=ScenarioVector.from_rows(np.where(is_forced, 0.0, upper)))
    return replace(instance, model=altered(model, second=second))


def _linking_rows(model: Problem) -> tuple[Mask, Mask]:
    """The rows that say Σ w_j y_j ≤ c x, with w, c, y and an integer x all ≥ 0, in either sign.

    Also the rows that have only one bound.
    """
    second, technology = model.second, model.technology
    matrix, count, m = second.matrix, model.n_scenarios, second.n_rows
    is_natural = model.first.integer & (model.first.lower.base > -0.5)  # so never below 0
    lower, upper = second.row_lower.expanded(count), second.row_upper.expanded(count)
    found = np.zeros(m, bool)
    for sign, side in ((1, upper), (-1, lower)):
        odd_y = (sign * matrix.entries.base < 0) | ~starts_at_zero(second)[matrix.columns]
        odd_x = (sign * technology.entries.expanded(count) > 0).any(axis=0)
        odd_x |= ~is_natural[technology.columns]
        faults = np.bincount(matrix.rows, odd_y, m) + np.bincount(technology.rows, odd_x, m)
        found |= (faults == 0) & (side == 0).all(axis=0)
    found &= linear_rows(second) & (np.diff(technology.indptr) == 1)
    return found, np.asarray(np.isinf(lower).all(axis=0) | np.isinf(upper).all(axis=0))


def _with_rows(
    model: Problem, is_old: Mask, columns: Indices, integers: Indices, sizes: Array
) -> Problem:
    """Keep the old rows, and append y[columns[k]] ≤ sizes[s, k] x[integers[k]]."""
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
    technology = matrix(model.technology, integers, ScenarioVector.from_rows(-sizes))
    return altered(model, second=stage, technology=technology)


def _joined(head: ScenarioVector, tail: ScenarioVector) -> ScenarioVector:
    tables = [vector.values for vector in (head, tail) if vector.is_random]
    return ScenarioVector(
        np.append(head.base, tail.base),
        np.append(head.index, head.size + tail.index),
        np.hstack(tables) if tables else np.empty((0, 0)),
    )
