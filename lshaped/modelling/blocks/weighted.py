"""A whole extensive form, whose one objective has the probabilities multiplied in.

Any positive weights state the same model, as long as the costs are divided by them. The true ones
make the scenarios' costs equal again, and put costs and prices in each scenario's own money.
"""

from dataclasses import replace

import numpy as np

from lshaped.model.data import Array, Indices
from lshaped.modelling.blocks.additions import with_mirrors
from lshaped.modelling.blocks.flat import entry_rows, is_convex, sparse
from lshaped.modelling.blocks.placement import FIRST, Blocks

_CANDIDATES = 32  # columns whose costs are tried as the probabilities
_IN_PROPORTION = 1e-5  # relative: some programs write only six digits
# Relative. Costs that agree this well after the division were equal before they were weighted and
# written with twelve digits. It is far below any tolerance that a solve can prove.
_ROUNDING = 2e-11


def recovered_weights(blocks: Blocks) -> Array:
    """The proportions in which the scenarios' costs stand, or equal ones if they stand in none."""
    table = blocks.columns.table(blocks.count)
    table = table[:, (table >= 0).all(axis=0)]
    costs = np.hstack([blocks.model.cost[table], blocks.model.hessian.diagonal()[table]])
    costs = costs[:, (costs > 0).all(axis=0) | (costs < 0).all(axis=0)]
    equal = np.full(blocks.count, 1 / blocks.count)
    # A random price that is repeated for every hour is one witness, not many.
    witnesses = np.unique(np.arange(1, blocks.count + 1) @ costs, return_index=True)[1]
    shares = (costs[:, witnesses] / costs[:, witnesses].sum(axis=0)).T

    def support(weights: Array) -> int:
        return int((np.abs(shares - weights) <= _IN_PROPORTION * weights).all(axis=1).sum())

    if not len(shares) or support(equal):
        return equal
    best = max(shares[:: -(-len(shares) // _CANDIDATES)], key=support)
    return best.copy() if support(best) >= min(2, len(shares)) else equal


def unweighted(blocks: Blocks, weights: Array) -> Blocks | None:
    """The blocks with each scenario's own costs, or None if those would not be convex."""
    model, columns = blocks.model, blocks.columns
    divisors = np.where(columns.scenario == FIRST, 1.0, weights[columns.scenario])
    cost = model.cost / divisors
    cost[columns.second] = _without_rounding(cost[columns.second], columns.slot[columns.second])

    left, right = entry_rows(model.hessian), model.hessian.indices
    owner = np.maximum(columns.scenario[left], columns.scenario[right])
    values = model.hessian.data / np.where(owner == FIRST, 1.0, weights[owner])
    slots = 2 * columns.slot + (columns.scenario == FIRST)
    ends = np.sort([slots[left], slots[right]], axis=0)
    values = _without_rounding(values, ends[0] * 2 * model.n_columns + ends[1])
    hessian = sparse(model.hessian.shape, left, right, values)
    blocks = replace(blocks, model=replace(model, cost=cost, hessian=hessian))
    if np.array_equal(columns.scenario[left], columns.scenario[right]):
        return blocks
    return _with_products_in_second_stage(blocks, weights.sum())


def _without_rounding(values: Array, places: Indices) -> Array:
    _, first, place = np.unique(places, return_index=True, return_inverse=True)
    typical = values[first][place]
    return np.where(np.abs(values - typical) <= _ROUNDING * np.abs(typical), typical, values)


def _with_products_in_second_stage(blocks: Blocks, mass: float) -> Blocks | None:
    """For terms x·y. Each scenario takes the first stage's Hessian too, to stay convex."""
    hessian, scenario = blocks.model.hessian, blocks.columns.scenario
    left, right = entry_rows(hessian), hessian.indices
    owner = np.maximum(scenario[left], scenario[right])
    own, shared = np.flatnonzero(owner != FIRST), np.flatnonzero(owner == FIRST)
    entries = np.append(own, np.tile(shared, blocks.count))
    owners = np.append(owner[own], np.repeat(np.arange(blocks.count), len(shared)))
    values = hessian.data[entries] / np.where(owner[entries] == FIRST, mass, 1.0)

    originals = np.unique(left[scenario[left] == FIRST])
    blocks, mirrors = with_mirrors(blocks, originals)
    ends = np.array([left[entries], right[entries]])
    for end in ends:
        is_first = scenario[end] == FIRST
        end[is_first] = mirrors[owners[is_first], np.searchsorted(originals, end[is_first])]
    model = replace(
        blocks.model, hessian=sparse(blocks.model.hessian.shape, ends[0], ends[1], values)
    )
    sign = 1.0 if model.sense == "min" else -1.0
    return replace(blocks, model=model) if is_convex(sign * model.hessian) else None
