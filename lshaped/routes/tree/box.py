"""Bounds on the first stage's variables, which branching narrows."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from lshaped.backends.checked_mip import with_integer_bounds
from lshaped.backends.program import Program
from lshaped.model.data import Array, Indices, Mask
from lshaped.model.tolerances import FEASIBILITY


@dataclass(frozen=True, slots=True)
class Box:
    lower: Array
    upper: Array

    @classmethod
    def of(cls, program: Program, integer: Mask) -> "Box":
        """The program's own bounds, moved inward to integers where they must be."""
        rounded = with_integer_bounds(program, integer)
        lower, upper = rounded.lower, rounded.upper
        for column, entry, side in _logarithms(program):
            if integer[column] and entry > 0:
                lower[column] = max(lower[column], np.floor(side / entry) + 1)
            elif integer[column]:
                upper[column] = min(upper[column], np.ceil(side / entry) - 1)
        return cls(lower + 0.0, upper + 0.0)

    @property
    def is_empty(self) -> bool:
        return bool((self.lower > self.upper).any())

    def is_leaf(self, integer: Mask) -> bool:
        return np.array_equal(self.lower[integer], self.upper[integer])

    def around(self, program: Program) -> Program:
        """The program with these bounds on its first columns."""
        n = len(self.lower)
        lower, upper = program.lower[n:], program.upper[n:]
        return replace(
            program, lower=np.append(self.lower, lower), upper=np.append(self.upper, upper)
        )

    def fixed_at(self, point: Array, columns: Mask) -> "Box":
        return Box(np.where(columns, point, self.lower), np.where(columns, point, self.upper))

    def rounded(self, point: Array, integer: Mask) -> Array:
        """The nearest point of the box that is integer where it must be."""
        return np.where(integer, np.round(point), point).clip(self.lower, self.upper) + 0.0

    def halves(self, column: int, last: float, step: float = 1.0) -> tuple["Box", "Box"]:
        """The parts with x[column] ≤ last, and with x[column] ≥ last + step."""
        lower, upper = self.lower.copy(), self.upper.copy()
        upper[column], lower[column] = last, last + step
        return Box(self.lower, upper), Box(lower, self.upper)


def _logarithms(program: Program) -> Iterator[tuple[int, float, float]]:
    """The terms log(entry × x[column] − side), whose argument must be above 0.

    An integer x can lie exactly at 0, which a library's tolerance takes for e^−20.
    """
    matrix = program.matrix
    for cone in program.cones:
        if cone.kind == "exponential":
            scale, argument = (matrix[[cone.start + row]] for row in (1, 2))
            is_logarithm = not scale.count_nonzero() and program.row_lower[cone.start + 1] < 0
            if is_logarithm and argument.nnz == 1 and argument.data[0] != 0:
                yield argument.indices[0], argument.data[0], program.row_lower[cone.start + 2]


def fractional_columns(point: Array, integer: Mask) -> Indices:
    return np.flatnonzero(integer & (np.abs(point - np.round(point)) > FEASIBILITY))
