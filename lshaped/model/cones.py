"""Conic rows: the block of rows of a `Cone` requires `activity − row_lower` to lie in it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import isqrt
from typing import Literal

import numpy as np

from lshaped.model.data import Array, Mask


@dataclass(frozen=True)
class Cone:
    """The rows `start` to `start + size`, in Clarabel's conventions. Their `row_upper` is +inf.

    second_order  (t, u): ‖u‖ ≤ t
    exponential   (a, b, c): b exp(a / b) ≤ c
    power         (a, b, c): a^exponent b^(1 − exponent) ≥ |c|
    semidefinite  the upper triangle by columns, with off-diagonal entries times √2
    """

    kind: Literal["second_order", "exponential", "power", "semidefinite"]
    start: int
    size: int
    exponent: float = 0.0

    @property
    def rows(self) -> slice:
        return slice(self.start, self.start + self.size)

    @property
    def order(self) -> int:
        """The side of the matrix of a semidefinite cone."""
        return isqrt(2 * self.size)

    def moved(self, offset: int) -> "Cone":
        return replace(self, start=self.start + offset)

    def interior(self) -> Array:
        """A direction that leads any point into the cone."""
        direction = np.zeros(self.size)
        match self.kind:
            case "second_order":
                direction[0] = 1.0
            case "exponential":
                direction[:] = -1.0, 1.0, 1.0
            case "power":
                direction[:2] = 1.0
            case "semidefinite":
                direction[np.cumsum(np.arange(1, self.order + 1)) - 1] = 1.0
        return direction


@dataclass(frozen=True)
class RepeatedCones:
    """Those of `count` blocks of `rows` rows each, which may be too many to list."""

    cones: Sequence[Cone]
    count: int
    rows: int

    def __len__(self) -> int:
        return self.count * len(self.cones)

    def __iter__(self) -> Iterator[Cone]:
        return (cone.moved(k * self.rows) for k in range(self.count) for cone in self.cones)


def conic_rows(cones: Sequence[Cone] | RepeatedCones, rows: int) -> Mask:
    if isinstance(cones, RepeatedCones):
        return np.tile(conic_rows(cones.cones, cones.rows), cones.count)
    mask = np.zeros(rows, bool)
    for cone in cones:
        mask[cone.rows] = True
    return mask
