"""The cuts that a stage holds on the cost of all later stages."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from lshaped.cutting.pool import CutPool, intercepts_of
from lshaped.model.data import Array, Indices
from lshaped.model.tolerances import NOISE
from lshaped.routes.nested.branches import distinct_rows

OPTIMALITY = -1  # in place of the outcome that a feasibility cut came from


class CutRows(NamedTuple):
    """The cuts as rows of the stage, by group and then by age."""

    table: Array  # a column for each: its entries for the state and θ, and its least value
    edges: Indices  # of the groups
    is_bounded: np.ndarray  # by group: whether it has an optimality cut
    places: Indices  # of each in the pool


class CostToGo:
    """A pool whose groups are those of the stage's outcomes.

    A feasibility cut binds only the group that leads to its outcome, so it too has a group, and is
    known by its `scenario`. No cut is dropped: those that are slack never reach a solver.
    """

    def __init__(self, size: int, groups: int, is_last: bool = False) -> None:
        self.pool, self.is_last = CutPool(size, groups), is_last

    def __len__(self) -> int:
        return len(self.pool)

    @cached_property
    def rows(self) -> CutRows:
        cuts, groups = self.pool.cuts, self.pool.groups
        table, places = np.empty((self.pool.size + 2, len(cuts))), np.arange(len(cuts))
        if groups > 1:
            places = np.argsort(cuts.group, kind="stable")
            cuts = cuts.only(places)
        is_optimality = cuts.scenario == OPTIMALITY
        np.negative(cuts.slopes.T, out=table[:-2])
        table[-2], table[-1] = is_optimality, cuts.intercepts
        is_bounded = np.full(groups, self.is_last, np.int8)
        is_bounded[cuts.group[is_optimality]] = True
        return CutRows(table, cuts.group.searchsorted(np.arange(groups + 1)), is_bounded, places)

    def add(self, slopes: Array, intercepts: Array, groups: Indices, outcomes: Indices) -> None:
        self.pool.add(slopes, intercepts, groups, outcomes)
        vars(self).pop("rows", None)

    def add_violated(
        self, states: Array, heights: Array, slopes: Array, groups: Indices, outcomes: Indices
    ) -> None:
        """Add the cuts that raise the model at their states.

        They are all of one kind. Of parallel ones, only the highest is kept.
        """
        intercepts = intercepts_of(states, heights, slopes)
        known = self._heights(states, groups, outcomes[0] == OPTIMALITY)
        heights = intercepts + (slopes * states).sum(axis=1)
        kept = np.flatnonzero(heights - known > NOISE * (1 + np.abs(heights)))
        if len(kept) > 1:
            kept = kept[np.argsort(-intercepts[kept], kind="stable")]
            kept = kept[distinct_rows(groups[kept], slopes[kept].astype(np.float32))[0]]
        if len(kept):
            self.add(slopes[kept], intercepts[kept], groups[kept], outcomes[kept])

    def _heights(self, states: Array, groups: Indices, of_optimality: bool) -> Array:
        """The highest cut of one kind at each state."""
        table, edges, _, _ = self.rows
        heights = np.empty(len(states))
        for group in set(groups.tolist()):
            block, members = table[:, edges[group] : edges[group + 1]], groups == group
            each = block[-1] - states[members] @ block[:-2]
            heights[members] = each.max(axis=1, initial=-np.inf, where=block[-2] == of_optimality)
        return heights
