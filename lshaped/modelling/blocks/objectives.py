"""The objectives of stacked scenarios, each of which repeats the first stage's terms.

`firsts` has a row for each scenario, with its first-stage columns. `positions` says where each
scenario's columns stand in the stack, in which the first stage comes first.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lshaped.model.data import Array, Indices
from lshaped.modelling.blocks.additions import with_constants, with_mirrors
from lshaped.modelling.blocks.flat import FlatModel, entry_rows, sparse
from lshaped.modelling.blocks.placement import Blocks


def with_objectives(
    blocks: Blocks, models: Sequence[FlatModel], firsts: Indices, positions: list[Indices]
) -> Blocks:
    """Terms of the first stage stay there if all scenarios have the same. Others go to mirrors."""
    moved = _random_first_columns(models, firsts, positions)
    blocks, mirrors = with_mirrors(blocks, moved)
    cost, entries = blocks.model.cost, [np.empty((3, 0))]
    for number, (model, position) in enumerate(zip(models, positions, strict=True)):
        target = position.copy()
        target[firsts[number, moved]] = mirrors[number]
        cost[target] = model.cost
        if model.hessian.nnz:
            left, right = target[entry_rows(model.hessian)], target[model.hessian.indices]
            is_new = (left >= firsts.shape[1]) | (number == 0)
            entries.append(np.array([left, right, model.hessian.data])[:, is_new])
    hessian = sparse(blocks.model.hessian.shape, *np.hstack(entries))
    constants = np.array([model.constant for model in models])
    is_shared = (constants == constants[0]).all()
    joined = replace(blocks.model, hessian=hessian, constant=constants[0] if is_shared else 0.0)
    blocks = replace(blocks, model=joined)
    return blocks if is_shared else with_constants(blocks, constants)


def _random_first_columns(
    models: Sequence[FlatModel], firsts: Indices, positions: list[Indices]
) -> Indices:
    """Those whose terms differ between scenarios, or are multiplied by the second stage."""
    costs = np.array([model.cost[first] for model, first in zip(models, firsts, strict=True)])
    is_random = (costs != costs[0]).any(axis=0)
    if not any(model.hessian.nnz for model in models):
        return np.flatnonzero(is_random)
    n_first, terms = len(is_random), []
    is_curved, is_product = np.zeros(n_first, bool), False
    for model, position in zip(models, positions, strict=True):
        left, right = position[entry_rows(model.hessian)], position[model.hessian.indices]
        own = left < n_first
        is_curved[left[own]] = True
        is_product |= bool((right[own] >= n_first).any())
        terms.append(set(zip(left[own], right[own], model.hessian.data[own], strict=True)))
    # The quadratic terms move together or not at all, since a part of them need not be convex.
    if is_product or any(each != terms[0] for each in terms) or (is_curved & is_random).any():
        is_random |= is_curved
    return np.flatnonzero(is_random)


def expectation(
    models: Sequence[FlatModel], probabilities: Array, positions: list[Indices], joined: FlatModel
) -> FlatModel:
    """`joined`, with the weighted sum of the objectives."""
    cost, constant, entries = np.zeros(joined.n_columns), 0.0, []
    for model, weight, position in zip(models, probabilities, positions, strict=True):
        cost[position] += weight * model.cost
        constant += weight * model.constant
        left, right = position[entry_rows(model.hessian)], position[model.hessian.indices]
        entries.append(np.array([left, right, weight * model.hessian.data]))
    hessian = sparse(joined.hessian.shape, *np.hstack(entries))
    return replace(joined, cost=cost, constant=constant, hessian=hessian)
