"""A whole extensive form, whose one objective has the probabilities multiplied in.

Any positive weights state the same model, as long as the costs are divided by them. The true ones
make the scenarios' costs equal again, and put costs and prices in each scenario's own money.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from lshaped.model.data import Array, Indices
from lshaped.model.tolerances import NOISE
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
    """The blocks with each scenario's own costs, or None if terms x·y are not convex."""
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
    return _with_products_in_second_stage(blocks, weights)


def _without_rounding(values: Array, places: Indices) -> Array:
    _, first, place = np.unique(places, return_index=True, return_inverse=True)
    typical = values[first][place]
    return np.where(np.abs(values - typical) <= _ROUNDING * np.abs(typical), typical, values)


def _with_products_in_second_stage(blocks: Blocks, weights: Array) -> Blocks | None:
    """For terms x·y. Each scenario takes a share of the first stage's Hessian, to stay convex."""
    hessian, scenario, count = blocks.model.hessian, blocks.columns.scenario, blocks.count
    left, right = entry_rows(hessian), hessian.indices
    owner = np.maximum(scenario[left], scenario[right])
    is_own, originals = owner != FIRST, np.unique(left[scenario[left] == FIRST])
    blocks, mirrors = with_mirrors(blocks, originals)
    ends = np.array([left[is_own], right[is_own]])
    for end in ends:
        is_first = scenario[end] == FIRST
        end[is_first] = mirrors[owner[is_own][is_first], np.searchsorted(originals, end[is_first])]
    sign = 1.0 if blocks.model.sense == "min" else -1.0
    own = sparse(blocks.model.hessian.shape, ends[0], ends[1], sign * hessian.data[is_own])
    shared = sign * hessian[originals][:, originals]

    def with_shares(shares: sp.csr_array) -> Blocks | None:
        start = own.shape[0] - mirrors.size
        whole = sp.csr_array(own + sp.block_diag([sparse((start, start)), shares]))
        model = replace(blocks.model, hessian=sign * whole.sorted_indices())
        return replace(blocks, model=model) if is_convex(whole) else None

    def spread(matrix: sp.csr_array) -> sp.csr_array:
        return sp.kron(sp.eye_array(count), matrix / weights.sum(), "csr")

    if (in_proportion := with_shares(spread(shared))) is not None:
        return in_proportion
    least = _least_shares(own, mirrors)
    if least is None:
        return None
    summing = sp.kron(np.sqrt(weights)[None], sp.eye_array(len(originals)), "csr")
    rest = shared - summing @ least @ summing.T
    return with_shares(least + spread(rest.multiply(abs(rest) > _ROUNDING * abs(shared))))


def _least_shares(own: sp.csr_array, mirrors: Indices) -> sp.csr_array | None:
    """B'Q⁻¹B for each scenario's [[0, B'], [B, Q]], along the diagonal.

    By Schur's complement, the whole objective is convex just if the first stage can pay them all.
    """
    curved = np.flatnonzero(own.diagonal() > 0)
    square, products = own[curved][:, curved], own[curved][:, mirrors.ravel()].tocsc()
    try:
        factors = splu(sp.csc_array(square + NOISE * sp.diags_array(square.diagonal())))
    except (RuntimeError, ValueError):  # singular or empty, and so not convex with any shares
        return None
    (count, width), entries = mirrors.shape, []
    for column in range(width):  # the scenarios share no variable, so one solve serves them all
        values = products.T @ factors.solve(products[:, column::width].sum(axis=1))
        rows = np.flatnonzero(values)
        entries.append([rows, rows - rows % width + column, values[rows]])
    least = sparse((count * width, count * width), *np.hstack(entries))
    return (least + least.T) / 2
