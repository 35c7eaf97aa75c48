"""Rows of one variable, turned into its bounds. PyPSA writes every bound as such a row."""

from dataclasses import replace

import numpy as np

from lshaped.model.data import Indices, ScenarioVector
from lshaped.model.singletons import Singletons
from lshaped.modelling.blocks.flat import FlatModel
from lshaped.modelling.blocks.placement import FIRST, LEFT_OUT, Members


def as_bounds(
    model: FlatModel, columns: Members, rows: Members
) -> tuple[FlatModel, Members, Singletons]:
    """The model with tighter bounds, and its rows with those left out that the bounds replace."""
    chosen = _single_in_every_scenario(model, columns, rows)
    entries = model.matrix.indptr[chosen]
    singletons = Singletons.of(
        chosen,
        model.matrix.indices[entries],
        model.matrix.data[entries],
        (ScenarioVector(model.row_lower[chosen]), ScenarioVector(model.row_upper[chosen])),
        (ScenarioVector(model.lower), ScenarioVector(model.upper)),
    )
    lower, upper = (side.base for side in singletons.bounds)
    scenario = rows.scenario.copy()
    scenario[singletons.rows] = LEFT_OUT
    return replace(model, lower=lower, upper=upper), replace(rows, scenario=scenario), singletons


def _single_in_every_scenario(model: FlatModel, columns: Members, rows: Members) -> Indices:
    """To take a row out of only some scenarios would spoil the pattern that they share."""
    single = np.flatnonzero(np.diff(model.matrix.indptr) == 1)
    column = model.matrix.indices[model.matrix.indptr[single]]
    is_bound = np.zeros(model.n_rows, bool)
    is_bound[single] = (columns.scenario[column] == rows.scenario[single]) & ~model.integer[column]
    staying = rows.key[~is_bound & (rows.scenario >= 0)]
    return np.flatnonzero(is_bound & ((rows.scenario == FIRST) | ~np.isin(rows.key, staying)))
