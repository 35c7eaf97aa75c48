"""Tighten the bounds of variables by what each linear row leaves them (Savelsbergh, 1994)."""

import numpy as np

from lshaped.backends.program import Program
from lshaped.model.data import Array, Mask
from lshaped.model.tolerances import ACCURACY, ROUNDING, SOLVER_TOLERANCE, exceeds

_MOST_ROUNDS = 8  # continuous bounds may creep on for ever


class Propagator:
    def __init__(self, program: Program, integer: Mask) -> None:
        """Each side of a row is kept as a row of its own, Σ entry × z ≤ side."""
        matrix, self._integer = program.matrix.tocoo(), integer
        kept = (matrix.data != 0) & ~program.conic_rows()[matrix.row]
        rows, entries = matrix.row[kept], matrix.data[kept]
        self._rows = np.append(rows, rows + matrix.shape[0])
        self._columns, self._entries = np.tile(matrix.col[kept], 2), np.append(entries, -entries)

    def tighten(self, program: Program) -> tuple[Array, Array] | None:
        """For a program with the same matrix. None if its rows cannot be met."""
        lower, upper = program.lower, program.upper
        sides = np.append(program.row_upper, -program.row_lower)[self._rows]
        for _ in range(_MOST_ROUNDS):
            new_lower, new_upper = self._implied(lower, upper, sides)
            if exceeds(new_lower, new_upper).any():
                return None
            new_lower, new_upper = np.minimum(new_lower, upper), np.maximum(new_upper, lower)
            new_lower, new_upper = (
                np.minimum(new_lower, new_upper),
                np.maximum(new_lower, new_upper),
            )
            if np.array_equal(new_lower, lower) and np.array_equal(new_upper, upper):
                break
            lower, upper = new_lower, new_upper
        return lower, upper

    def _implied(self, lower: Array, upper: Array, sides: Array) -> tuple[Array, Array]:
        rows, columns, entries = self._rows, self._columns, self._entries
        rises = entries > 0
        terms = entries * np.where(rises, lower[columns], upper[columns])
        is_endless = np.isinf(terms)
        terms[is_endless] = 0.0
        others = np.bincount(rows, terms)[rows] - terms
        others[np.bincount(rows, is_endless)[rows] > is_endless] = -np.inf
        room = sides - others + ROUNDING * np.bincount(rows, np.abs(terms))[rows]
        is_integer = self._integer[columns]
        limits = (room + ACCURACY * is_integer) / np.abs(entries)
        limits = np.where(is_integer, np.floor(limits + SOLVER_TOLERANCE), limits)
        lower, upper = lower.copy(), upper.copy()
        np.minimum.at(upper, columns[rises], limits[rises])
        np.maximum.at(lower, columns[~rises], -limits[~rises])
        return lower + 0.0, upper + 0.0
