"""Conic rows: the block of rows of a `Cone` requires `activity − row_lower` to lie in it."""

from dataclasses import dataclass, replace
from math import isqrt
from typing import Literal

import numpy as np

from lshaped.model.data import Array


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
