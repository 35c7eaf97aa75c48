"""Turn a conic form into a `Stage` and a technology matrix."""

from dataclasses import dataclass, replace

import numpy as np

from lshaped.model.data import Indices, Mask, ScenarioMatrix, ScenarioVector
from lshaped.model.problem import Stage, altered
from lshaped.model.singletons import Singletons
from lshaped.modelling.cvxpy.conic_form import ConicForm
from lshaped.modelling.cvxpy.entries import Entries, picked


@dataclass(frozen=True)
class Converted:
    stage: Stage
    technology: ScenarioMatrix
    constant: float
    columns: Indices  # the entry of z for each column, or one beyond z
    kept: Mask  # which rows of the form are the stage's first rows
    singletons: Singletons  # the others


def convert(
    form: ConicForm, in_x: Indices, n: int, order: Indices, constant_apart: bool, fixes: bool
) -> Converted:
    """`in_x` gives the first-stage column of each entry of z, or −1. `n` is the length of x.

    `order` lists the stage's own entries of z. One beyond z is a variable that nothing uses.
    An inequality on one variable becomes its bound. With `fixes`, so does an equality.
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
    own_place, start = np.where(in_x < 0, place[: form.size], -1), 0 if fixes else form.equalities
    singletons = _singletons(form, terms, right, own_place, len(own), start)
    lower, upper = singletons.bounds
    kept = ~np.isin(np.arange(form.n_rows), singletons.rows)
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
        singletons,
    )


def _row_bounds(
    form: ConicForm, right: ScenarioVector, kept: Mask, height: int
) -> tuple[ScenarioVector, ScenarioVector]:
    """Of the rows that are kept, and then of the ties, which equal 0."""
    every = np.arange(form.n_rows)
    lower = Entries(every, every, right).only(kept)
    equal = lower.only(lower.rows < form.equalities)
    upper = equal.as_vector(every[: len(equal.rows)], height)
    upper.base[len(equal.rows) : len(lower.rows)] = np.inf
    return lower.as_vector(every[: len(lower.rows)], height), upper


def _singletons(
    form: ConicForm, terms: Entries, right: ScenarioVector, place: Indices, width: int, start: int
) -> Singletons:
    """The linear rows from `start` on that hold one of the stage's own variables and no other."""
    is_bound = np.bincount(terms.rows, minlength=form.n_rows)[terms.rows] == 1
    is_bound &= (terms.rows >= start) & (terms.rows < form.n_linear)
    is_bound &= (place[terms.columns] >= 0) & (terms.values.base != 0)
    is_bound[terms.values.index] = False
    entries = np.flatnonzero(is_bound)
    entries = entries[np.argsort(terms.rows[entries])]
    rows = terms.rows[entries]
    low = picked(right, np.isin(np.arange(form.n_rows), rows))
    high = ScenarioVector.where(rows < form.equalities, low, _filled(len(rows), np.inf))
    free = _filled(width, -np.inf), _filled(width, np.inf)
    columns, coefficients = place[terms.columns[entries]], terms.values.base[entries]
    return Singletons.of(rows, columns, coefficients, (low, high), free)


def _filled(size: int, value: float) -> ScenarioVector:
    return ScenarioVector(np.full(size, value))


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
