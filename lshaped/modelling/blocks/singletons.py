"""Rows of one variable, turned into its bounds. PyPSA writes every bound as such a row."""

from dataclasses import dataclass, replace

import numpy as np

from lshaped.model.data import Array, Indices
from lshaped.modelling.blocks.flat import FlatModel
from lshaped.modelling.blocks.placement import FIRST, LEFT_OUT, Members


@dataclass(frozen=True, eq=False)
class Singletons:
    rows: Indices
    columns: Indices
    coefficients: Array
    sets_lower: Indices  # those of the rows that give their column's lower bound, one for each
    sets_upper: Indices

    def with_prices(self, row_prices: Array, reduced_costs: Array, sense: str) -> Array:
        """`row_prices`, with the price of each active bound handed to the row that set it."""
        prices = row_prices.copy()
        sign = 1.0 if sense == "min" else -1.0
        for setters, side in ((self.sets_lower, sign), (self.sets_upper, -sign)):
            costs = reduced_costs[self.columns[setters]]
            active = np.where(side * costs < 0, 0.0, costs)
            prices[self.rows[setters]] += active / self.coefficients[setters]
        return prices


def as_bounds(
    model: FlatModel, columns: Members, rows: Members
) -> tuple[FlatModel, Members, Singletons]:
    """The model with tighter bounds, and its rows with those left out that the bounds replace."""
    chosen = _single_in_every_scenario(model, columns, rows)
    lower, upper = _tightened(model, *_implied(model, chosen))
    # Where the bounds would cross, the rows stay, so that the solve can name the conflict.
    chosen = chosen[(lower <= upper)[model.matrix.indices[model.matrix.indptr[chosen]]]]
    column, low, high = _implied(model, chosen)
    lower, upper = _tightened(model, column, low, high)
    singletons = Singletons(
        chosen,
        column,
        model.matrix.data[model.matrix.indptr[chosen]],
        _setters(column, low, lower),
        _setters(column, high, upper),
    )
    scenario = rows.scenario.copy()
    scenario[chosen] = LEFT_OUT
    return replace(model, lower=lower, upper=upper), replace(rows, scenario=scenario), singletons


def _single_in_every_scenario(model: FlatModel, columns: Members, rows: Members) -> Indices:
    """To take a row out of only some scenarios would spoil the pattern that they share."""
    single = np.flatnonzero(np.diff(model.matrix.indptr) == 1)
    column = model.matrix.indices[model.matrix.indptr[single]]
    is_bound = np.zeros(model.n_rows, bool)
    is_bound[single] = (columns.scenario[column] == rows.scenario[single]) & ~model.integer[column]
    staying = rows.key[~is_bound & (rows.scenario >= 0)]
    return np.flatnonzero(is_bound & ((rows.scenario == FIRST) | ~np.isin(rows.key, staying)))


def _implied(model: FlatModel, rows: Indices) -> tuple[Indices, Array, Array]:
    entries = model.matrix.indptr[rows]
    ends = np.array([model.row_lower[rows], model.row_upper[rows]]) / model.matrix.data[entries]
    return model.matrix.indices[entries], ends.min(axis=0) + 0.0, ends.max(axis=0) + 0.0


def _tightened(model: FlatModel, column: Indices, low: Array, high: Array) -> tuple[Array, Array]:
    lower, upper = model.lower.copy(), model.upper.copy()
    np.maximum.at(lower, column, low)
    np.minimum.at(upper, column, high)
    return lower, upper


def _setters(column: Indices, implied: Array, bound: Array) -> Indices:
    tight = np.flatnonzero((implied == bound[column]) & np.isfinite(implied))
    return tight[np.unique(column[tight], return_index=True)[1]]
