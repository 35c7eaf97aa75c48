"""The store of cuts."""

from dataclasses import dataclass

import numpy as np

from lshaped.model.data import Array, Indices

FEASIBILITY = -1  # the group of a feasibility cut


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
        return Cuts(
            *map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True))
        )

    def only(self, kept: np.ndarray) -> "Cuts":
        return Cuts(*(column[kept] for column in vars(self).values()))

    def heights(self, point: Array, groups: int) -> Array:
        """The highest cut of each group at the point, and last the highest feasibility cut."""
        highest = np.full(groups + 1, -np.inf)
        np.maximum.at(highest, self.group, self.intercepts + self.slopes @ point)
        return highest
