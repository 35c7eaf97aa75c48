"""A proven upper bound with no sampling, after Philpott, de Matos and Finardi.

The cost to go is convex, so it lies below the interpolation of upper bounds at any states. Going
backward, a stage that must end within the hull of such states gives bounds for the stage before.
"""

import math
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from lshaped.model.data import Array, ScenarioVector
from lshaped.model.risk import Risk
from lshaped.routes.nested.branches import distinct_rows
from lshaped.routes.nested.chain import Link
from lshaped.routes.nested.cost_to_go import CostToGo
from lshaped.routes.nested.jobs import Jobs
from lshaped.routes.nested.oracle import Oracle
from lshaped.routes.nested.stage_solver import StageSolver
from lshaped.routes.nested.with_cuts import extended, padded
from lshaped.support.clock import Clock
from lshaped.support.work import KERNEL_WORK

_ALL_CORNERS = 5  # the entries of a state, up to which each corner of its box is used
_FEWEST_POINTS = 4
_FAR = 100  # times the visited states: at a corner beyond, the rounding of its weight would tell


class Hull(NamedTuple):
    """Upper bounds on a stage's cost to go."""

    points: Array
    values: Array  # group × point; infinite where there is none


def affordable_points(oracle: Oracle, most: int, budget: float) -> int:
    """How many visited states of each stage `hulls` can take for this much work, or else 0."""
    links = oracle.chain.links
    sizes = np.array([len(link.state) for link in links])
    corners = np.where(sizes <= _ALL_CORNERS, 2 ** sizes.clip(0, _ALL_CORNERS), 2 * sizes + 2)
    outcomes = np.array([link.n_outcomes for link in links])
    own = np.array([stage.work for stage in oracle.stages])
    count = max(most, _FEWEST_POINTS)
    while count >= _FEWEST_POINTS:
        points = count + corners
        each = own + KERNEL_WORK * points * (sizes + 1)
        if (points[:-1] * outcomes[1:]) @ each[1:] <= budget:
            return count
        count = count * 3 // 4
    return 0


def second_stage_hull(
    oracle: Oracle, visited: list[Array], risk: Risk, clock: Clock
) -> Hull | None:
    """The bounds on the cost after stage 1. `visited` has states of every stage but the last."""
    hull = Hull(np.empty((1, 0)), np.zeros((1, 1)))
    for t in range(len(oracle.chain) - 1, 1, -1):
        points = _with_corners(oracle.chain.links[t - 1], visited[t - 1])
        values = upper_values(oracle, t, points, hull, risk, clock)
        usable = np.isfinite(values).any(axis=0)
        if not usable.any():
            return None
        hull = Hull(points[usable], values[:, usable])
    return hull


def upper_values(
    oracle: Oracle, t: int, points: Array, hull: Hull, risk: Risk, clock: Clock
) -> Array:
    """Bounds on the cost from stage t on, for each group of the stage before and each point."""
    link, branches = _within(oracle.chain.links[t], hull), oracle.chain.branches[t]
    families = np.arange(branches.families[-1] + 1)
    fan = branches.fan(np.tile(families, len(points)))
    # The groups differ in their costs, so the jobs of each come together.
    first, rows = distinct_rows(fan.outcomes, np.floor(fan.parents / len(families))[:, None])
    order = np.argsort(oracle.chain.links[t].groups[fan.outcomes[first]], kind="stable")
    jobs = Jobs(points, fan.parents // len(families), fan.outcomes).only(first[order])
    solver = StageSolver(link, CostToGo(0, 1, is_last=True), oracle.backend, oracle.threads)
    costs = solver.solve(jobs, clock).costs[np.argsort(order)[rows]]
    values = fan.sums(fan.weights(costs, risk), costs).reshape(len(points), -1).T
    return np.where(np.isfinite(values), values, math.inf)


def _within(link: Link, hull: Hull) -> Link:
    """The stage with its state a convex combination of the points, at the cost of their values."""
    stage, (count, size) = link.stage, hull.points.shape
    state = sp.csr_array((np.ones(size), (np.arange(size), link.state)), (size, stage.n_columns))
    rows = sp.block_array([[state, -hull.points.T], [None, np.ones((1, count))]], format="csr")
    values = hull.values[link.groups if link.n_groups > 1 else [0]]
    is_known, sides = np.isfinite(values), np.append(np.zeros(size), 1.0)
    cost = ScenarioVector.from_rows(link.discount * np.where(is_known, values, 0.0))
    upper = ScenarioVector.from_rows(is_known * 1.0)
    wider = extended(stage, cost, ScenarioVector(np.zeros(count)), upper, rows, sides, sides)
    technology = padded(link.technology, (wider.n_rows, link.technology.shape[1]))
    return replace(
        link, stage=wider, technology=technology, state=link.state[:0], groups=0 * link.groups
    )


def _with_corners(link: Link, states: Array) -> Array:
    """So that the hull holds, where it can, all states that a stage may be forced into."""
    lower, upper = link.stage.lower, link.stage.upper
    low = lower.expanded(max(len(lower.values), 1)).min(axis=0)[link.state]
    high = upper.expanded(max(len(upper.values), 1)).max(axis=0)[link.state]
    least, most = states.min(axis=0), states.max(axis=0)
    margin = most - least + np.maximum(np.abs(least), np.abs(most))
    low = np.where(least - low <= _FAR * (1 + margin), low, least - margin)
    high = np.where(high - most <= _FAR * (1 + margin), high, most + margin)
    size = len(link.state)
    if size <= _ALL_CORNERS:
        is_high = np.array([*product([False, True], repeat=size)]).reshape(2**size, size)
    else:
        near_low = np.eye(size + 1, size, dtype=bool)
        is_high = np.vstack([near_low, ~near_low])
    points = np.vstack([states, np.where(is_high, high, low)])
    return points[distinct_rows(np.zeros(len(points), np.int64), points)[0]]
