"""Forward through the stages to find states, and backward through those states to make cuts."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lshaped.model.data import Array, Indices
from lshaped.model.risk import Risk
from lshaped.model.tolerances import NOISE
from lshaped.routes.nested.branches import Fan, distinct_rows
from lshaped.routes.nested.chain import Chain
from lshaped.routes.nested.cost_to_go import OPTIMALITY
from lshaped.routes.nested.jobs import INFEASIBLE, UNBOUNDED, Answers, Jobs
from lshaped.routes.nested.oracle import Oracle
from lshaped.support.clock import Clock

Decide = Callable[[int, Jobs], Answers]  # for a stage
# The outcome of a stage on each of some paths, which have come to these states and groups.
Draw = Callable[[int, Indices, Array, Indices], Indices]


@dataclass
class Layer:
    """Distinct states of the stage before, with all the outcomes of this stage that follow them."""

    states: Array
    fan: Fan
    answers: Answers | None = None  # by child of the fan
    successors: Indices | None = None  # by child that has a decision: its state in the next layer

    @classmethod
    def after(cls, chain: Chain, t: int, states: Array, groups: Indices) -> tuple["Layer", Indices]:
        """The layer of stage t, and where it has each of the states."""
        branches = chain.branches[t]
        families = branches.families[groups]
        first, places = distinct_rows(families, states)
        return cls(states[first], branches.fan(families[first])), places

    @property
    def jobs(self) -> Jobs:
        return Jobs(self.states, self.fan.parents, self.fan.outcomes)


class Step(NamedTuple):
    """One stage of some paths. A path ends where it has no decision."""

    paths: Indices
    states: Array  # by path, as it comes in
    groups: Indices  # by path: of the outcome before
    rows: Indices  # by path: of the answers
    answers: Answers


def walk(chain: Chain, count: int, draw: Draw, decide: Decide) -> Iterator[Step]:
    """Follow `count` paths side by side. Those that meet the same problem share its answer."""
    paths, states, groups = np.arange(count), np.empty((count, 0)), np.zeros(count, np.int64)
    for t, link in enumerate(chain.links):
        outcomes = draw(t, paths, states, groups)
        first, rows = distinct_rows(outcomes, states)
        answers = decide(t, Jobs(states, first, outcomes[first]))
        yield Step(paths, states, groups, rows, answers)
        if answers.costs.max() == np.inf:
            goes_on = answers.costs[rows] < np.inf
            paths, rows, outcomes = paths[goes_on], rows[goes_on], outcomes[goes_on]
            if not len(paths):
                return
        states, groups = answers.states[rows], link.groups[outcomes]


def sweep(chain: Chain, decide: Decide, is_thin: bool = False) -> list[Layer]:
    """Solve every node of the tree. Nodes with the same state and the same future are merged.

    A thin sweep goes on from only one node of each group, and from those that are unbounded.
    """
    layers = [Layer.after(chain, 0, np.empty((1, 0)), np.zeros(1, np.int64))[0]]
    for t, link in enumerate(chain.links):
        layer = layers[t]
        layer.answers = answers = decide(t, layer.jobs)
        kept = np.flatnonzero(answers.costs < np.inf)
        if t + 1 == len(chain) or not len(kept):
            break
        if is_thin:
            outcomes = layer.fan.outcomes[kept]
            kinds = np.where(answers.status[kept] == UNBOUNDED, ~outcomes, link.groups[outcomes])
            kept = kept[np.unique(kinds, return_index=True)[1]]
        groups = link.groups[layer.fan.outcomes[kept]]
        following, layer.successors = Layer.after(chain, t + 1, answers.states[kept], groups)
        layers.append(following)
    return layers


def cost_of(chain: Chain, layers: list[Layer], risk: Risk) -> float:
    """Of the decisions of a whole sweep, which is an upper bound on the optimum."""
    to_go = np.empty(0)
    for t, layer in reversed([*enumerate(layers)]):
        assert layer.answers is not None
        link, costs = chain.links[t], layer.answers.costs
        if costs.max() == np.inf:
            return math.inf
        if layer.successors is not None:
            groups = link.groups[layer.fan.outcomes]
            pairs = chain.branches[t + 1].pair_of(layers[t + 1].fan, layer.successors, groups)
            costs = costs + link.discount * to_go[pairs]
        to_go = layer.fan.sums(layer.fan.weights(costs, risk), costs)
    return float(to_go[0])


def backward(oracle: Oracle, layers: list[Layer], risk: Risk, clock: Clock) -> tuple[int, int]:
    """Give each stage cuts at its states, the last first. Counts feasibility cuts, and all."""
    feasibility, total, added = 0, 0, 0
    for t in range(len(layers) - 1, 0, -1):
        layer, future = layers[t], oracle.futures[t - 1]
        answers = layer.answers
        if answers is None or added:
            answers = oracle.solve(t, layer.jobs, clock)
        before, fan = len(future), layer.fan
        is_infeasible = answers.status == INFEASIBLE
        costs = answers.bounds
        if is_infeasible.any():
            _add_feasibility_cuts(oracle, t, layer, answers, is_infeasible)
            feasibility += len(future) - before
            costs = np.where(is_infeasible, np.inf, costs)
        weights = fan.weights(costs, risk)
        heights, slopes = fan.sums(weights, costs), fan.sums(weights, answers.slopes)
        if len(whole := np.flatnonzero(np.isfinite(heights))):
            states, origins = layer.states[fan.pair_states[whole]], np.full(len(whole), OPTIMALITY)
            future.add_violated(
                states, heights[whole], slopes[whole], fan.pair_groups[whole], origins
            )
        added = len(future) - before
        total += added
        oracle.announce(t - 1, before, clock)
    clock.counters.add("cuts", total)
    return feasibility, total


def _add_feasibility_cuts(
    oracle: Oracle, t: int, layer: Layer, answers: Answers, is_infeasible: np.ndarray
) -> None:
    """An infeasible outcome rules out the state for every group that leads to it."""
    fan = layer.fan
    entries = np.flatnonzero(is_infeasible[fan.children])
    children, pairs = fan.children[entries], fan.edges.searchsorted(entries, "right") - 1
    slopes = answers.slopes[children]
    slopes[np.abs(slopes) <= NOISE] = 0.0  # or an enormous state could meet an impossible cut
    oracle.futures[t - 1].add_violated(
        layer.states[fan.parents[children]],
        answers.bounds[children],
        slopes,
        fan.pair_groups[pairs],
        fan.outcomes[children],
    )
