"""Cuts: those that a pass offers, and the pool that keeps them."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from lshaped.model.data import Array, Indices, Mask
from lshaped.model.tolerances import ROUNDING
from lshaped.recourse.passes import FeasibilityCuts, Pass

FEASIBILITY = -1  # the group of a feasibility cut

_INACTIVE_LIMIT = 5  # iterations without a multiplier, after which a cut may go
# So many cuts stay, however inactive: a kink that the model forgets costs a failed step.
_SPARE_PER_GROUP, _SPARE_PER_VARIABLE = 2, 10
_LEAST_RAISE = 0.01  # of the tolerance: all the cuts of a pass that raise the model less are noise
_FEASIBILITY_CUTS = 20  # for a master at a time: the deepest few mostly settle the rest
_SLOPE_ROUNDING = 4 * ROUNDING  # the relative error of slope'x
_NEARBY = 1e4  # rounding errors at points up to this size are within the certificates' charges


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
    inactive: Indices  # iterations since the cut last had a multiplier
    keys: Indices  # serial numbers

    @classmethod
    def empty(cls, size: int, count: int = 0, order: Literal["C", "F"] = "C") -> "Cuts":
        slopes = np.empty((count, size), order=order)
        return cls(slopes, np.empty(count), *np.empty((4, count), np.int64))

    def __len__(self) -> int:
        return len(self.intercepts)

    def joined(self, other: "Cuts") -> "Cuts":
        return Cuts(*map(np.concatenate, zip(self.columns(), other.columns(), strict=True)))

    def only(self, kept: np.ndarray | slice) -> "Cuts":
        return Cuts(*[column[kept] for column in self.columns()])

    def feasibility_cuts(self) -> "Cuts":
        return self.only(self.group == FEASIBILITY)

    def at(self, point: Array) -> Array:
        return self.intercepts + self.slopes @ point

    def highest(self, heights: Array, groups: int) -> Array:
        """Of these cuts' heights, the highest of each group, and last of the feasibility cuts."""
        highest = np.full(groups + 1, -np.inf)
        np.maximum.at(highest, self.group, heights)
        return highest

    def columns(self) -> tuple[np.ndarray, ...]:
        return self.slopes, self.intercepts, self.group, self.scenario, self.inactive, self.keys


class CutPool:
    """The cuts of one recourse function, in the order of their keys.

    `cuts` is a new object after each change, and but for `inactive` an old one stays as it was.
    """

    order: Literal["C", "F"] = "C"  # of the slopes in memory
    # A feasibility cut must exceed this multiple of the others, which is the master's own error.
    real_miss = 2.0

    def __init__(self, size: int, groups: int) -> None:
        """For points of `size` entries."""
        self.size, self.groups = size, groups
        self.spare = _SPARE_PER_GROUP * groups + _SPARE_PER_VARIABLE * size
        self.cuts = self._store = Cuts.empty(size)
        self.next_key = 0
        self._lacking = set(range(groups))

    def __len__(self) -> int:
        return len(self.cuts)

    @property
    def has_recourse(self) -> bool:
        """Whether every group has a cut."""
        return not self._lacking

    def at(self, point: Array) -> Array:
        """The height of each cut."""
        return self.cuts.at(point)

    def heights(self, point: Array) -> Array:
        """The highest cut of each group at the point, and last the highest feasibility cut."""
        return self.cuts.highest(self.at(point), self.groups)

    def add_violated(self, new: NewCuts, tolerance: float) -> int:
        """Add those that change the model at their point by more than noise, and count them."""
        point, before, known = new.point, len(self), self.heights(new.point)
        if new.feasibility is not None:
            scenarios, violations, slopes = new.feasibility
            kept = np.flatnonzero(violations > self.real_miss * max(known[FEASIBILITY], 0.0))
            intercepts = intercepts_of(point, violations[kept], slopes[kept])
            self.add(slopes[kept], intercepts, np.full(len(kept), FEASIBILITY), scenarios[kept])
        intercepts = intercepts_of(point, new.heights, new.slopes)
        raised = intercepts + new.slopes @ point - known[new.groups]
        least = _LEAST_RAISE * tolerance / self.groups + ROUNDING * np.abs(new.heights)
        kept = np.flatnonzero(raised > least)
        self.add(new.slopes[kept], intercepts[kept], new.groups[kept], np.full(len(kept), -1))
        return len(self) - before

    def add(self, slopes: Array, intercepts: Array, group: Indices, scenario: Indices) -> None:
        if not len(group):
            return
        keys = self.next_key + np.arange(len(group))
        self.next_key += len(group)
        if len(self) + len(group) > len(self._store):
            self._move(self.cuts, room=len(self) + 2 * len(group))
        self._append(Cuts(slopes, intercepts, group, scenario, np.zeros_like(keys), keys))
        if self._lacking:
            self._lacking.difference_update(group.tolist())

    def extend(self, cuts: Cuts) -> None:
        """With those of another pool, which stay as inactive as they were."""
        self.add(cuts.slopes, cuts.intercepts, cuts.group, cuts.scenario)
        self.cuts.inactive[len(self) - len(cuts) :] = cuts.inactive

    def violated(self, point: Array, allowed: Array) -> Cuts:
        """Each group's highest cut, and some feasibility cuts, above their `allowed` height."""
        cuts, heights = self.cuts, self.at(point)
        found = np.flatnonzero(heights > allowed[cuts.group])
        if len(found):
            is_hard = cuts.group[found] == FEASIBILITY
            hard, soft = found[is_hard], found[~is_hard]
            lengths = np.linalg.norm(cuts.slopes[hard], axis=1)
            hard = hard[np.argsort(lengths / heights[hard], kind="stable")[:_FEASIBILITY_CUTS]]
            soft = soft[np.argsort(-heights[soft], kind="stable")]
            found = np.append(hard, soft[np.unique(cuts.group[soft], return_index=True)[1]])
        return cuts.only(found)

    def age(self) -> None:
        self.cuts.inactive[:] += 1

    def mark_active(self, keys: Indices) -> None:
        self.cuts.inactive[self.cuts.keys.searchsorted(keys)] = 0

    def drop_inactive(self, point: Array, needed: Mask) -> None:
        """Keep the spare number of recent cuts, and those that are highest at the point.

        Call this only after progress, or the same cuts could come and go for ever.
        """
        cuts = self.cuts
        inactive = np.sort(cuts.inactive[~needed])
        if len(inactive) > self.spare:
            recent, heights = (
                cuts.inactive <= max(_INACTIVE_LIMIT, inactive[self.spare] - 1),
                self.at(point),
            )
            highest = heights == cuts.highest(heights, self.groups)[cuts.group]
            self._move(cuts.only(recent | highest | needed), room=self.groups)

    def _move(self, cuts: Cuts, room: int) -> None:
        self._store = Cuts.empty(self.size, len(cuts) + room, self.order)
        self.cuts = self._store.only(slice(0))
        self._append(cuts)

    def _append(self, cuts: Cuts) -> None:
        start, stop = len(self), len(self) + len(cuts)
        for store, column in zip(self._store.columns(), cuts.columns(), strict=True):
            store[start:stop] = column
        self.cuts = self._store.only(slice(stop))


def intercepts_of(point: Array, heights: Array, slopes: Array) -> Array:
    """Lowered by their rounding error, so that a cut from afar still holds near the optimum.

    There is one point for all, or one for each.
    """
    return heights - _products(slopes, point) - rounding_error(point, slopes)


def rounding_error(point: Array, slopes: Array) -> Array:
    """Of a value at a far point, where large terms may have cancelled."""
    return _SLOPE_ROUNDING * _products(np.abs(slopes), np.maximum(np.abs(point) - _NEARBY, 0.0))


def _products(slopes: Array, point: Array) -> Array:
    return slopes @ point if point.ndim == 1 else (slopes * point).sum(axis=1)
