"""Bounds that the scenarios put on the first stage, where they do not all have the same."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from lshaped.model.data import Array, Indices
from lshaped.model.tolerances import exceeds
from lshaped.modelling.blocks.flat import FlatModel, sparse
from lshaped.support.errors import InputError


def common_bounds(
    models: Sequence[FlatModel], firsts: Indices, names: Sequence[str]
) -> tuple[Array, Array]:
    """Those that suit every scenario. `firsts` has a row of first-stage columns for each."""
    lowers, uppers = _bounds(models, firsts)
    lower, upper = lowers.max(axis=0), uppers.min(axis=0)
    for at in np.flatnonzero(exceeds(lower, upper))[:1]:
        high, low = names[int(lowers[:, at].argmax())], names[int(uppers[:, at].argmin())]
        raise InputError(
            f"the first stages of scenarios {high!r} and {low!r} disagree: "
            f"{models[0].column_names[firsts[0, at]]!r} is at least {lower[at]:.12g} in one, "
            f"and at most {upper[at]:.12g} in the other"
        )
    return np.minimum(lower, upper), upper


def with_own_bounds_as_rows(
    models: Sequence[FlatModel], firsts: Indices, lower: Array, upper: Array
) -> tuple[list[FlatModel], Indices, Array, Array]:
    """The models with last rows for such bounds, their variables, and the first stage's bounds.

    A plan must meet them all, but with foresight only those of its own scenario count.
    `lower` and `upper` are the `common_bounds`.
    """
    lowers, uppers = _bounds(models, firsts)
    lowers, uppers = np.minimum(lowers, upper), np.maximum(uppers, lower)
    own_lower = exceeds(lower, lowers.min(axis=0))
    own_upper = exceeds(uppers.max(axis=0), upper)
    odd = np.flatnonzero(own_lower | own_upper)
    if not len(odd):
        return list(models), odd, lower, upper
    lower = np.where(own_lower, lowers.min(axis=0), lower)
    upper = np.where(own_upper, uppers.max(axis=0), upper)
    row_lowers = np.where(lowers > lower, lowers, -np.inf)[:, odd]
    row_uppers = np.where(uppers < upper, uppers, np.inf)[:, odd]
    rows = zip(models, firsts[:, odd], row_lowers, row_uppers, strict=True)
    return [_with_rows(*each) for each in rows], odd, lower, upper


def _bounds(models: Sequence[FlatModel], firsts: Indices) -> tuple[Array, Array]:
    pairs = list(zip(models, firsts, strict=True))
    return np.array([m.lower[at] for m, at in pairs]), np.array([m.upper[at] for m, at in pairs])


def _with_rows(model: FlatModel, columns: Indices, lower: Array, upper: Array) -> FlatModel:
    count = len(columns)
    rows = sparse((count, model.n_columns), np.arange(count), columns, np.ones(count))
    return replace(
        model,
        matrix=sp.vstack([model.matrix, rows], "csr"),
        row_lower=np.append(model.row_lower, lower),
        row_upper=np.append(model.row_upper, upper),
        row_names=[*model.row_names, *(f"bounds of {model.column_names[j]}" for j in columns)],
    )
