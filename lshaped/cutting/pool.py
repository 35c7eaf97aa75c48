"""Cuts: those that a pass offers, and the master's store of them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lshaped.model.data import Array, Indices
from lshaped.recourse.passes import FeasibilityCuts, Pass

FEASIBILITY = -1  # the group of a feasibility cut


@dataclass(frozen=True)
class NewCuts:
    """Row k says θ_groups[k] ≥ heights[k] + slopes[k]'(x − point)."""

    point: Array
    groups: Indices
    heights: Array
    slopes: Array
    feasibility: FeasibilityCuts | None = None  # from the scenarios that the point does not suit

    @classmethod
    def of(cls, point: Array, found: Pass) -> "NewCuts":
        """A cut for each group whose scenarios were all solved. No array is shared."""
        whole = np.flatnonzero(found.missing == 0)
        feasibility = None if found.infeasible is None else found.infeasible.copy()
        groups = found.first_group + whole
        return cls(point.copy(), groups, found.heights[whole], found.slopes[whole], feasibility)

    def __len__(self) -> int:
        return len(self.groups) + (0 if self.feasibility is None else len(self.feasibility.slopes))

    def at(self, x: Array) -> Array:
        """The height of each optimality cut at x."""
        return self.heights + self.slopes @ (x - self.point)

    def only(self, kept: Any) -> "NewCuts":
        """Choose optimality cuts by a mask or by position. The feasibility cuts stay."""
        return replace(
            self, groups=self.groups[kept], heights=self.heights[kept], slopes=self.slopes[kept]
        )

    def summed(self, partition: Indices) -> "NewCuts":
        """Add up the cuts of the groups g that share `partition[g]`, where none is missing."""
        sizes = np.bincount(partition)
        targets = partition[self.groups]
        heights, slopes = np.zeros(len(sizes)), np.zeros((len(sizes), len(self.point)))
        np.add.at(heights, targets, self.heights)
        np.add.at(slopes, targets, self.slopes)
        whole = np.flatnonzero(np.bincount(targets, minlength=len(sizes)) == sizes)
        return replace(self, groups=whole, heights=heights[whole], slopes=slopes[whole])


@dataclass(frozen=True)
class Cuts:
    """Row k says θ_group[k] ≥ intercepts[k] + slopes[k]'x. For a feasibility cut, θ is 0."""

    slopes: Array
    intercepts: Array
    group: Indices
    scenario: Indices  # that a feasibility cut came from
    idle: Indices  # iterations since the cut last had a multiplier
    keys: Indices  # rising serial numbers

    @classmethod
    def none(cls, size: int) -> "Cuts":
        return cls(np.empty((0, size)), np.empty(0), *np.empty((4, 0), np.int64))

    def __len__(self) -> int:
        return len(self.intercepts)

    def joined(self, other: "Cuts") -> "Cuts":
        return Cuts(*map(np.concatenate, zip(self._columns(), other._columns(), strict=True)))

    def only(self, kept: np.ndarray) -> "Cuts":
        return Cuts(*(column[kept] for column in self._columns()))

    def feasibility_cuts(self) -> "Cuts":
        return self.only(self.group == FEASIBILITY)

    def at(self, point: Array) -> Array:
        return self.intercepts + self.slopes @ point

    def heights(self, point: Array, groups: int) -> Array:
        """The highest cut of each group at the point, and last the highest feasibility cut."""
        highest = np.full(groups + 1, -np.inf)
        np.maximum.at(highest, self.group, self.at(point))
        return highest

    def _columns(self) -> tuple[np.ndarray, ...]:
        return self.slopes, self.intercepts, self.group, self.scenario, self.idle, self.keys
