"""Which outcomes of a stage follow which of the stage before, and how likely they are.

Outcomes with the same row of probabilities have the same cost to go, and are a *group*. Groups that
lead to the same outcomes are a *family*: solving those at a state gives a cut for each group.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from lshaped.model.data import Array, Indices
from lshaped.model.risk import EXPECTATION, Risk
from lshaped.model.transitions import Transition

_MOST_ORDERED = 500  # outcomes, beyond which a tour through them costs more than it saves
_MOST_KEPT = 64  # states, whose fan SDDP will ask for again and again


class Fan(NamedTuple):
    """All that follows some states. A *pair* is one of those states with a group of its family."""

    parents: Indices  # by child: its state
    outcomes: Indices
    pair_states: Indices
    pair_groups: Indices
    # By pair, between two `edges`: its children, and their probabilities.
    edges: Indices
    children: Indices
    probabilities: Array

    def weights(self, costs: Array, risk: Risk) -> Array:
        """The probabilities that the measure puts in place of these, given the children's costs."""
        if risk is EXPECTATION:
            return self.probabilities
        weights, costs = self.probabilities.copy(), costs[self.children]
        for start, stop in pairwise(self.edges.tolist()):
            if stop - start > 1 and np.isfinite(costs[start:stop]).all():
                weights[start:stop] = risk.weights(costs[start:stop], weights[start:stop].copy())
        return weights

    def sums(self, weights: Array, values: Array) -> Array:
        """By pair, of values by child. A sum is not finite unless all its values are."""
        with np.errstate(invalid="ignore"):
            return np.add.reduceat((values[self.children].T * weights).T, self.edges[:-1])


@dataclass(frozen=True, eq=False)
class Branches:
    """A sparse matrix with a row for each group. The groups of a family are consecutive."""

    edges: Indices
    outcomes: Indices
    probabilities: Array
    families: Indices  # by group
    _fans: dict[int, Fan] = field(default_factory=dict)  # the last, where there is one family

    @classmethod
    def of(
        cls, transition: Transition, before: int, order: Indices | None = None
    ) -> tuple[Branches, Indices]:
        """With the group of each of the `before` outcomes. Rows list outcomes in this `order`."""
        is_independent = isinstance(transition, np.ndarray)
        matrix = sp.csr_array(transition[None] if is_independent else transition)
        rows = [slice(*ends) for ends in pairwise(matrix.indptr.tolist())]
        families = distinct(matrix.indices[row].tobytes() for row in rows)[1]
        keys = zip(families.tolist(), (matrix.data[row].tobytes() for row in rows), strict=True)
        first, groups = distinct(keys)
        by_family = np.argsort(families[first], kind="stable")
        kept, groups = first[by_family], np.argsort(by_family)[groups]
        order = np.arange(matrix.shape[1]) if order is None else order
        matrix = matrix[kept][:, order].sorted_indices()
        edges = matrix.indptr.astype(np.int64)
        branches = cls(edges, order[matrix.indices], matrix.data, families[kept])
        return branches, np.zeros(before, np.int64) if is_independent else groups

    @cached_property
    def family_edges(self) -> Indices:
        return np.searchsorted(self.families, np.arange(self.families[-1] + 2))

    @cached_property
    def masses(self) -> Array:
        """By group. They are 1 unless the user's probabilities were rounded."""
        return np.add.reduceat(self.probabilities, self.edges[:-1])

    def children(self, groups: Indices) -> tuple[Indices, Indices, Array]:
        """Of nodes in these groups: each child's parent, outcome and probability."""
        parents, entries, _ = _ranges(self.edges[groups], self.edges[groups + 1])
        return parents, self.outcomes[entries], self.probabilities[entries]

    def fan(self, families: Indices) -> Fan:
        """Of states that are in these families."""
        if self.families[-1] > 0 or len(families) > _MOST_KEPT:
            return self._fan(families)
        if (fan := self._fans.get(len(families))) is None:
            fan = self._fan(families)
            self._fans.clear()
            self._fans[len(families)] = fan
        return fan

    def _fan(self, families: Indices) -> Fan:
        leaders = self.family_edges[families]
        parents, places, first_child = _ranges(self.edges[leaders], self.edges[leaders + 1])
        states, groups, _ = _ranges(leaders, self.family_edges[families + 1])
        pairs, entries, edges = _ranges(self.edges[groups], self.edges[groups + 1])
        children = (first_child[states] - self.edges[groups])[pairs] + entries
        outcomes, probabilities = self.outcomes[places], self.probabilities[entries]
        return Fan(parents, outcomes, states, groups, edges, children, probabilities)

    def pair_of(self, fan: Fan, states: Indices, groups: Indices) -> Indices:
        first = np.searchsorted(fan.pair_states, states)
        return first + groups - fan.pair_groups[first]

    def draw(self, groups: Indices, uniforms: Array) -> Indices:
        """An outcome after each of the groups."""
        return self.outcomes[pick(self._ladder, self.edges, groups, uniforms)]

    @cached_property
    def _ladder(self) -> Array:
        return np.append(0.0, np.cumsum(self.probabilities))


def pick(ladder: Array, edges: Indices, rows: Indices, uniforms: Array) -> Indices:
    """An entry of each row at random. `ladder` holds the running sums of all weights, from 0."""
    start, stop = edges[rows], edges[rows + 1]
    heights = ladder[start] + uniforms * (ladder[stop] - ladder[start])
    return np.minimum(ladder.searchsorted(heights, "right"), stop) - 1


def distinct(keys: Iterable[Hashable]) -> tuple[Indices, Indices]:
    """The first position of each distinct key, and for each position the number of its key."""
    seen: dict[Hashable, int] = {}
    firsts = np.array([seen.setdefault(key, k) for k, key in enumerate(keys)], np.int64)
    first = np.fromiter(seen.values(), np.int64, len(seen))
    return first, first.searchsorted(firsts)


def distinct_rows(labels: Indices, rows: Array) -> tuple[Indices, Indices]:
    """As `distinct`, for pairs of a label and a row."""
    return distinct(row_keys(labels, rows))


def row_keys(labels: Indices, rows: Array) -> list[bytes]:
    table = np.empty((len(rows), rows.shape[1] + 1))
    table[:, 0], table[:, 1:] = labels, rows + 0.0  # which makes −0 into 0
    return table.view(f"V{8 * table.shape[1]}").ravel().tolist()


def neighbours_first(data: Array, count: int) -> Indices:
    """A tour through the outcomes, each followed by the nearest that is left.

    Outcomes that lie close share a basis, or nearly so.
    """
    data = np.where(np.isfinite(data), data, 0.0)
    if not len(data):
        return np.arange(count)
    by_size = np.argsort(data.sum(axis=1), kind="stable")
    if count > _MOST_ORDERED:
        return by_size
    data = data - data.mean(axis=0)
    products = data @ data.T
    distances, tour = products.diagonal() - 2 * products, [int(by_size[0])]
    for _ in range(count - 1):
        distances[:, tour[-1]] = np.inf
        tour.append(int(distances[tour[-1]].argmin()))
    return np.array(tour)


def _ranges(starts: Indices, stops: Indices) -> tuple[Indices, Indices, Indices]:
    """Ranges end to end: the range of each item, the item itself, and where each range begins."""
    counts, edges = stops - starts, np.zeros(len(starts) + 1, np.int64)
    counts.cumsum(out=edges[1:])
    owners = np.arange(len(starts)).repeat(counts)
    return owners, np.arange(edges[-1]) + (starts - edges[:-1])[owners], edges
