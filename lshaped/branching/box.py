"""Bounds on the first stage's variables, which branching narrows."""

from dataclasses import dataclass, replace

import numpy as np

from lshaped.backends.program import Program
from lshaped.model.data import Array, Mask

_ROUNDING = 1e-9  # a bound such as 0.1 × 30 was meant to be whole


@dataclass(frozen=True, slots=True)
class Box:
    lower: Array
    upper: Array

    @classmethod
    def of(cls, program: Program, integer: Mask) -> "Box":
        """The program's own bounds, moved inward to whole numbers where they must be."""
        return cls(
            np.where(integer, np.ceil(program.lower - _ROUNDING), program.lower) + 0.0,
            np.where(integer, np.floor(program.upper + _ROUNDING), program.upper) + 0.0,
        )

    @property
    def is_empty(self) -> bool:
        return bool((self.lower > self.upper).any())

    def around(self, program: Program) -> Program:
        return replace(program, lower=self.lower, upper=self.upper)

    def fixed_at(self, point: Array, columns: Mask) -> "Box":
        return Box(np.where(columns, point, self.lower), np.where(columns, point, self.upper))

    def rounded(self, point: Array, integer: Mask) -> Array:
        """The nearest point of the box that is whole where it must be."""
        return np.where(integer, np.round(point), point).clip(self.lower, self.upper) + 0.0
