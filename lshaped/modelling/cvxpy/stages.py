"""Turn a conic form into a `Stage` and a technology matrix."""

from dataclasses import dataclass, replace

import numpy as np

from lshaped.model.data import Array, Indices, Mask, ScenarioMatrix, ScenarioVector
from lshaped.model.problem import Stage, altered
from lshaped.modelling.cvxpy.conic_form import ConicForm, Entries


@dataclass(frozen=True)
class Converted:
    stage: Stage
    technology: ScenarioMatrix
    constant: float
    columns: Indices  # the entry of z for each column, or one beyond z
    kept: Mask  # which rows of the form are the stage's first rows
    bounds: "Bounds"  # what became of the others


@dataclass(frozen=True)
class Bounds:
    """The rows `coefficient × column ≥ right` that became bounds."""

    rows: Indices
    columns: Indices
    coefficients: Array
    right: ScenarioVector


def convert(
    form: ConicForm, in_x: Indices, n: int, order: Indices, constant_apart: bool
) -> Converted:
    """`in_x` gives the first-stage column of each entry of z, or −1. `n` is the length of x.

    `order` lists the stage's own entries of z. One beyond z is a variable that nothing uses.
    """
    cost, constant = form.cost.split_at(form.size)
    # A first-stage variable in the cost gets a copy here, which a new row ties to it.
    priced = np.union1d(cost.columns, form.hessian.columns)
    copies = priced[in_x[priced] >= 0]
    # A scenario's constant is the cost of a variable fixed at 1, the last entry of (z, 1).
    has_unit = (len(constant.columns) > 0 and not constant_apart) or len(order) + len(copies) == 0
    own = np.concatenate([order, copies, np.full(int(has_unit), form.size)])
    place = np.full(max(form.size, own.max()) + 1, -1)
    place[own] = np.arange(len(own))
    cost = form.cost if has_unit else cost

    terms, offsets = form.matrix.split_at(form.size)
    right = offsets.as_vector(offsets.rows, form.n_rows).scaled(-1.0)
    lower, upper, kept, bounds = _bounds(
        form, terms, right, np.where(in_x < 0, place[: form.size], -1), len(own)
    )
    if has_unit:
        lower.base[-1] = upper.base[-1] = 1.0
    terms = terms.only(kept[terms.rows])
    terms = replace(terms, rows=(np.cumsum(kept) - 1)[terms.rows])
    rows, linked = int(kept.sum()), in_x[terms.columns] >= 0
    ties, height = rows + np.arange(len(copies)), rows + len(copies)
    row_lower, row_upper = _row_bounds(form, right, kept, height)
    curved = place[form.hessian.rows], place[form.hessian.columns]
    stage = Stage(
        cost.as_vector(place[cost.columns], len(own)),
        _matrix((height, len(own)), terms.only(~linked), place, ties, place[copies], 1.0),
        row_lower,
        row_upper,
        lower,
        upper,
        ScenarioMatrix.from_entries((len(own), len(own)), *curved, form.hessian.values),
    )
    return Converted(
        altered(stage, cones=tuple(cone.moved(rows - form.n_rows) for cone in form.cones)),
        _matrix((height, n), terms.only(linked), in_x, ties, in_x[copies], -1.0),
        0.0 if has_unit else float(constant.values.base.sum()),
        own,
        kept,
        bounds,
    )


def _row_bounds(
    form: ConicForm, right: ScenarioVector, kept: np.ndarray, height: int
) -> tuple[ScenarioVector, ScenarioVector]:
    """Of the rows that are kept, and then of the ties, which equal 0."""
    every = np.arange(form.n_rows)
    lower = Entries(every, every, right).only(kept)
    equal = lower.only(lower.rows < form.equalities)
    upper = equal.as_vector(every[: len(equal.rows)], height)
    upper.base[len(equal.rows) : len(lower.rows)] = np.inf
    return lower.as_vector(every[: len(lower.rows)], height), upper


def _bounds(
    form: ConicForm, terms: Entries, right: ScenarioVector, place: Indices, width: int
) -> tuple[ScenarioVector, ScenarioVector, Mask, Bounds]:
    """An inequality on one variable becomes its bound. Also return which rows remain."""
    is_random = np.zeros(len(terms.rows), bool)
    is_random[terms.values.index] = True
    lone = np.bincount(terms.rows, minlength=form.n_rows)[terms.rows] == 1
    inequality = (terms.rows >= form.equalities) & (
        terms.rows < form.equalities + form.inequalities
    )
    is_own = place[terms.columns] >= 0
    lowers: dict[int, Array] = {}
    uppers: dict[int, Array] = {}
    kept = np.ones(form.n_rows, bool)
    for k in np.flatnonzero(lone & inequality & is_own & ~is_random & (terms.values.base != 0)):
        column, coefficient = int(place[terms.columns[k]]), terms.values.base[k]
        limit = right.entry(terms.rows[k]) / coefficient + 0.0
        lower = np.maximum(lowers.get(column, [-np.inf]), limit if coefficient > 0 else -np.inf)
        upper = np.minimum(uppers.get(column, [np.inf]), limit if coefficient < 0 else np.inf)
        if np.all(lower <= upper):  # else the row stays, and the solve proves it infeasible
            lowers[column], uppers[column], kept[terms.rows[k]] = lower, upper, False
    gone, every = terms.only(~kept[terms.rows]), np.arange(form.n_rows)
    order = np.argsort(gone.rows)
    limits = Entries(every, every, right).only(~kept).values
    return (
        ScenarioVector.from_entries(np.full(width, -np.inf), lowers),
        ScenarioVector.from_entries(np.full(width, np.inf), uppers),
        kept,
        Bounds(gone.rows[order], place[gone.columns[order]], gone.values.base[order], limits),
    )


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
