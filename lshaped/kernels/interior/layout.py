"""The data of the kernels.

A *block* is one scenario, or the first stage. Its Newton matrix is K = [H A'; A 0] + diagonal,
with a *node* for each column and each row, numbered in the order of elimination. The last nodes
are the *links*: the columns of x that scenarios use. A block does not eliminate those.

A *side* is one bound on a column or on a row's activity, which is that node's *level*:
sign × level − slack = limit. An equality is a side with no slack. Each row of a cone is a side too,
whose slack and multiplier are not signed but lie in the cone and its dual: see `kernels.conic`.
"""

from typing import Annotated, NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from lshaped.kernels.jit import Flags, Stack, Vector

Positions = Annotated[NDArray[np.int32], numba.int32[::1]]  # narrow, so that they stay in the cache

# The rows of `State.control`. A pack is skipped once all its lanes are done.
PRIMAL_STEP, DUAL_STEP, CENTRE, IS_DONE = range(4)
# The rows of `State.report`. `linearize` writes the first line, and `complete` the second.
PRODUCTS, COST, CHARGE, PRIMAL_ERROR, DUAL_ERROR = range(5)
SLACK_RATE, MULTIPLIER_RATE, PRIMAL_SLOPE, DUAL_SLOPE, CROSS_TERM = range(5, 10)
CONTROLS, REPORTS = 4, 10

# A pivot is a sum that may cancel. This share of its terms' sizes is its rounding error, and is
# added to it, so that noise damps a direction instead of blowing it up.
PIVOT_NOISE = 2e-16


class Panels(NamedTuple):
    """The factor's pattern. A panel is a run of columns with the same rows, stored by column."""

    first: Positions  # node of each panel, and then the number of nodes
    row_start: Positions  # of each panel in `rows`
    rows: Positions  # which begin with the panel's own nodes
    value_start: Positions  # in `State.factor`, or in `State.schur` for a panel of links
    update_start: Positions  # of each panel in the next three
    source: Positions  # an earlier panel that has rows among this one's nodes,
    source_row: Positions  # the first of those rows, counted within the source,
    source_count: Positions  # and their number
    eliminated: int  # the number of panels before the links
    total: int


class Entries(NamedTuple):
    """The lower triangle of [H A'; A 0]. Those that all scenarios share come first."""

    row: Positions
    column: Positions
    slot: Positions  # in `State.factor`
    value: Vector  # of the shared ones
    shared: int
    total: int


class Cones(NamedTuple):
    """Exponential and power cones come first, then small second-order ones, then large ones."""

    side_start: Positions  # of each cone, and then the end of the last
    scaling_start: Positions  # in `State.scaling`
    slot_start: Positions  # in `slots`
    slots: Positions  # in `State.factor`, of the entries that a cone's scaling changes
    extra_node: Positions  # two for each large cone
    exponent: Vector  # of each power cone, and 1 for an exponential one
    first_small: int
    first_large: int
    total: int


class Structure(NamedTuple):
    """What all blocks of a stage have in common."""

    panels: Panels
    entries: Entries
    cones: Cones
    is_row: Flags  # for each node
    unit: Vector  # for each node, a level of 1 in the model's own units
    price_unit: Vector  # and likewise a multiplier of 1
    side_node: Positions
    side_sign: Vector
    inequalities: int  # these sides come first,
    slacks: int  # then those of cones, up to this number, and then the equalities
    place: Positions  # scratch space for each node, of which every batch has its own
    sides: int
    first_link: int
    nodes: int


class State(NamedTuple):
    """The blocks' own numbers, each of shape (packs or 1, length, LANES)."""

    weight: Stack  # of the block in the objective
    control: Stack
    report: Stack
    entry: Stack  # the random ones
    factor: Stack  # L D, with 1 / D on the diagonal
    # For each node:
    cost: Stack
    point: Stack  # a column's value, or a row's multiplier with its sign reversed
    dual_residual: Stack
    diagonal: Stack
    right: Stack  # the right-hand side of the Newton system
    solution: Stack  # of that system, at first half way
    # For each side. One that a block lacks has the limit −inf, and its multiplier stays 0.
    limit: Stack
    slack: Stack
    multiplier: Stack
    primal_residual: Stack
    aim: Stack  # the change wanted in slack × multiplier
    scaling: Stack  # of the cones
    # Weighted sums over the packs, for the links:
    schur: Stack
    link_right: Stack
    link_residual: Stack
    link_terms: Stack  # the sizes of the terms of their pivots
    # Scratch space:
    level: Stack
    scaled_rows: Stack
    spare: Stack  # two vectors of the largest cone


class Direction(NamedTuple):
    point: Stack
    slack: Stack
    multiplier: Stack


class Regularization(NamedTuple):
    """Proximal terms about the current point. They shorten a step and leave the optimum alone."""

    primal: float
    dual: float
