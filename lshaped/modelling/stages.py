"""Turn a conic form into a `Stage` and a technology matrix."""

from dataclasses import dataclass, replace

import numpy as np

from lshaped.model.data import Indices, ScenarioMatrix, ScenarioVector
from lshaped.model.problem import Stage, altered
from lshaped.modelling.conic_form import ConicForm, Entries


@dataclass(frozen=True)
class Converted:
    stage: Stage
    technology: ScenarioMatrix
    constant: float


def convert(
    form: ConicForm, in_x: Indices, n: int, order: Indices, constant_apart: bool
) -> Converted:
    """`in_x` gives the first-stage column of each entry of z, or −1. `n` is the length of x.

    `order` lists the stage's own entries of z. One beyond z is a variable that nothing uses.
    """
    size = form.size
    cost, constant = (
        form.cost.only(form.cost.columns < size),
        form.cost.only(form.cost.columns == size),
    )
    # A first-stage variable in the cost gets a copy here, which a new row ties to it.
    priced = np.union1d(cost.columns, form.hessian.columns)
    copies = priced[in_x[priced] >= 0]
    own = np.concatenate([order, copies])
    place = np.full(max(size, own.max(initial=0)) + 1, -1)
    place[own] = np.arange(len(own))
    # A scenario's constant is the cost of a variable fixed at 1.
    has_unit = (len(constant.columns) > 0 and not constant_apart) or not len(own)
    width = len(own) + has_unit
    costs = form.cost if has_unit else cost
    cost_places = np.where(costs.columns == size, width - 1, place[costs.columns])

    terms = form.matrix.only(form.matrix.columns < size)
    offsets = form.matrix.only(form.matrix.columns == size)
    right = offsets.as_vector(offsets.rows, form.n_rows).scaled(-1.0)
    lower, upper, kept = _bounds(form, terms, right, np.where(in_x < 0, place[:size], -1), width)
    if has_unit:
        lower.base[-1] = upper.base[-1] = 1.0
    terms = terms.only(kept[terms.rows])
    terms = replace(terms, rows=(np.cumsum(kept) - 1)[terms.rows])
    rows = int(kept.sum())
    right = Entries(np.arange(form.n_rows), np.arange(form.n_rows), right).only(kept)
    equal = right.only(right.rows < form.equalities)
    row_upper = equal.as_vector(np.arange(len(equal.rows)), rows + len(copies))
    row_upper.base[len(equal.rows) : rows] = np.inf

    linked, ties = in_x[terms.columns] >= 0, rows + np.arange(len(copies))
    height = rows + len(copies)
    matrix = _matrix((height, width), terms.only(~linked), place, ties, place[copies], 1.0)
    technology = _matrix((height, n), terms.only(linked), in_x, ties, in_x[copies], -1.0)
    hessian = form.hessian
    stage = Stage(
        costs.as_vector(cost_places, width),
        *(matrix, right.as_vector(np.arange(rows), height), row_upper, lower, upper),
        hessian=ScenarioMatrix.from_entries(
            (width, width), place[hessian.rows], place[hessian.columns], hessian.values
        ),
    )
    cones = tuple(cone.moved(rows - form.n_rows) for cone in form.cones)
    return Converted(
        altered(stage, cones=cones),
        technology,
        0.0 if has_unit else float(constant.values.base.sum()),
    )


def _bounds(
    form: ConicForm, terms: Entries, right: ScenarioVector, place: Indices, width: int
) -> tuple[ScenarioVector, ScenarioVector, np.ndarray]:
    """An inequality on one variable becomes its bound. Also return which rows remain."""
    is_random = np.zeros(len(terms.rows), bool)
    is_random[terms.values.index] = True
    lone = np.bincount(terms.rows, minlength=form.n_rows)[terms.rows] == 1
    inequality = (terms.rows >= form.equalities) & (
        terms.rows < form.equalities + form.inequalities
    )
    sides: list[dict[int, np.ndarray]] = [{}, {}]
    kept = np.ones(form.n_rows, bool)
    for k in np.flatnonzero(
        lone & inequality & ~is_random & (place[terms.columns] >= 0) & (terms.values.base != 0)
    ):
        column, coefficient = int(place[terms.columns[k]]), terms.values.base[k]
        limit = right.entry(terms.rows[k]) / coefficient + 0.0
        lower, upper = sides[0].get(column, -np.inf), sides[1].get(column, np.inf)
        lower, upper = (
            (np.maximum(lower, limit), upper)
            if coefficient > 0
            else (lower, np.minimum(upper, limit))
        )
        if np.all(lower <= upper):  # else the row stays, and the solve proves it infeasible
            sides[0][column], sides[1][column], kept[terms.rows[k]] = (
                np.atleast_1d(lower),
                np.atleast_1d(upper),
                False,
            )
    lower_bounds, upper_bounds = (
        ScenarioVector.from_entries(np.full(width, default), side)
        for side, default in zip(sides, (-np.inf, np.inf), strict=True)
    )
    return lower_bounds, upper_bounds, kept


def _matrix(
    shape: tuple[int, int],
    entries: Entries,
    place: Indices,
    rows: Indices,
    columns: Indices,
    value: float,
) -> ScenarioMatrix:
    """The entries in their new columns, plus `value` at the given positions."""
    values = replace(entries.values, base=np.append(entries.values.base, np.full(len(rows), value)))
    return ScenarioMatrix.from_entries(
        shape, np.append(entries.rows, rows), np.append(place[entries.columns], columns), values
    )
