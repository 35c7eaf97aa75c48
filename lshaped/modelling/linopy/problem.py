"""`from_linopy`."""

import warnings
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np

from lshaped.model import validation
from lshaped.model.data import Array
from lshaped.model.labels import Axis, Names, aligned
from lshaped.model.problem import Problem
from lshaped.model.stage import assign
from lshaped.modelling.blocks.alignment import align, is_wasteful
from lshaped.modelling.blocks.assembly import assemble
from lshaped.modelling.blocks.flat import FlatModel, entry_rows, sound
from lshaped.modelling.blocks.placement import (
    FIRST,
    NO_KEY,
    Members,
    scenario_range,
    shared_rows,
    without_repeats,
)
from lshaped.modelling.blocks.singletons import as_bounds
from lshaped.modelling.blocks.weighted import recovered_weights, unweighted
from lshaped.modelling.linopy.answer import LinopyFrontEnd
from lshaped.modelling.linopy.translation import Translation
from lshaped.support.errors import InputError

# PyPSA's risk preference sums this variable over the scenarios, which only the first stage can do.
_PYPSA_EXCESS = "CVaR-a"


def from_linopy(
    model: Any, dimension: Hashable = "scenario", *, probabilities: Any = None, duals: bool = True
) -> Problem:
    """The two-stage problem of a linopy model. After `solve`, the model holds solution and duals.

    Args:
        model: its objective is already weighted, as PyPSA's is for a stochastic network.
        dimension: the variables without it are the first stage.
        probabilities: those that the objective was weighted with. They never change the optimum,
            only the money that a scenario's costs are counted in. By default they are recovered.
        duals: False leaves them out, which saves the time to find them.
    """
    if not any(kind.__module__ == "linopy.model" for kind in type(model).__mro__):
        hint = ": pass n.optimize.create_model()" if hasattr(model, "optimize") else ""
        raise InputError(f"model must be a linopy Model, not {type(model).__name__}{hint}")
    if not isinstance(duals, bool | np.bool_):
        raise InputError(f"duals must be True or False, not {duals!r}")
    translation = Translation(model)
    flat = sound(translation.flat, "the linopy model")
    for row in translation.unmet_rows[:1]:
        message = (
            f"{translation.rows[row]!r} cannot hold, since all its terms are masked. "
            "It is ignored, as it is by linopy"
        )
        warnings.warn(message, UserWarning, stacklevel=2)
    scenarios = _scenarios(translation, dimension)
    columns = _columns(translation, dimension, scenarios)
    rows = _rows(flat, columns, translation.rows.members(dimension, scenarios), scenarios)
    originals = shared_rows(flat, columns.scenario, rows.scenario)
    rows = replace(rows, scenario=without_repeats(rows.scenario, originals))
    flat, rows, singletons = as_bounds(flat, columns, rows)

    blocks, growth = align(flat, len(scenarios), columns, rows)
    if is_wasteful(blocks, growth):
        raise InputError(f"the entries of {dimension!r} have too little in common to be scenarios")
    weights = (
        recovered_weights(blocks) if probabilities is None else _given(probabilities, scenarios)
    )
    if (own := unweighted(blocks, weights)) is None:
        shape = "convex" if flat.sense == "min" else "concave"
        raise InputError(
            f"the objective multiplies first-stage by second-stage variables, and is not {shape}"
        )
    problem = assemble(Problem, own, weights, scenarios)
    front_end = LinopyFrontEnd(model, translation, own, singletons, originals, duals)
    assign(problem, {"front_end": front_end})
    return problem


def _scenarios(translation: Translation, dimension: Hashable) -> Any:
    """The labels of the dimension, in the order in which the model first has them."""
    indexes = translation.columns.scenarios(dimension)
    if not indexes:
        known = {each for grid in translation.columns.grids for each in grid.labels.dims}
        raise InputError(
            f"no variable has the dimension {dimension!r}, so there are no scenarios. The model's "
            f"dimensions are: {', '.join(sorted(map(str, known))) or 'none'}"
        )
    return indexes[0].append([*indexes[1:], *translation.rows.scenarios(dimension)]).unique()


def _columns(translation: Translation, dimension: Hashable, scenarios: Any) -> Members:
    columns = translation.columns.members(dimension, scenarios)
    for grid, part in translation.columns.parts(columns.scenario):
        if grid.name == _PYPSA_EXCESS:
            part[:] = FIRST
    if not (columns.scenario == FIRST).any():
        raise InputError(
            f"every variable has the dimension {dimension!r}, so nothing is decided first. In "
            "PyPSA, the first stage is the capacity of the extendable components"
        )
    flat, scenario = translation.flat, columns.scenario
    left, right = entry_rows(flat.hessian), flat.hessian.indices
    joins = (scenario[left] > scenario[right]) & (scenario[right] != FIRST)
    for entry in np.flatnonzero(joins)[:1]:
        raise InputError(
            f"the objective multiplies {flat.column_names[left[entry]]!r} by "
            f"{flat.column_names[right[entry]]!r}, which ties two scenarios together"
        )
    return columns


def _rows(flat: FlatModel, columns: Members, rows: Members, scenarios: Any) -> Members:
    """A row belongs to the scenario of its variables, whatever its own coordinates say."""
    lowest, highest = scenario_range(flat, columns.scenario)
    for row in np.flatnonzero(lowest != highest)[:1]:
        raise InputError(
            f"the constraint {flat.row_names[row]!r} ties the scenarios "
            f"{str(scenarios[lowest[row]])!r} and {str(scenarios[highest[row]])!r} together, as an "
            "expectation or a third stage does. In a two-stage problem, only the first stage may"
        )
    scenario = np.where(highest == FIRST, rows.scenario, highest)
    return replace(
        rows, scenario=scenario, key=np.where(scenario == rows.scenario, rows.key, NO_KEY)
    )


def _given(probabilities: Any, scenarios: Any) -> Array:
    axis = Axis("scenario", Names.of(scenarios), "the model")
    in_order = aligned("probabilities", probabilities, [axis])
    weights = validation.as_probabilities(in_order, len(scenarios))
    if not weights.all():
        raise InputError("probabilities must be positive, since the costs are divided by them")
    return weights
