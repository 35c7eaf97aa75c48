"""What a core file holds."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from lshaped.model.data import Array, Mask
from lshaped.smps.text import Line

OBJECTIVE, DROPPED = -1, -2  # in place of a row's number, for the first N row and the others

Entries = dict[tuple[int, int], tuple[float, Line]]


@dataclass
class Core:
    path: Path
    sense: str | None = None
    rows: dict[str, int] = field(default_factory=dict)
    row_names: list[str] = field(default_factory=list)
    row_types: list[str] = field(default_factory=list)
    rows_before: dict[str, int] = field(default_factory=dict)  # of any row, N rows too
    columns: dict[str, int] = field(default_factory=dict)
    entries: Entries = field(default_factory=dict)  # by (row, column); costs are in OBJECTIVE
    hessian: Entries = field(default_factory=dict)  # both triangles
    rhs: dict[int, float] = field(default_factory=dict)
    ranges: dict[int, float] = field(default_factory=dict)
    lower: dict[int, float] = field(default_factory=dict)
    upper: dict[int, float] = field(default_factory=dict)
    integer: dict[int, Line] = field(default_factory=dict)  # the line that marks each column
    set_names: dict[str, set[str]] = field(default_factory=lambda: {"RHS": set(), "RANGES": set()})

    @property
    def names(self) -> set[str]:
        return {*self.rows, *self.columns}

    def costs(self) -> Array:
        return np.array(
            [self.entries.get((OBJECTIVE, j), (0.0,))[0] for j in self.columns.values()]
        )

    def bounds(self) -> tuple[Array, Array]:
        size = len(self.columns)
        return _filled(np.zeros(size), self.lower), _filled(np.full(size, np.inf), self.upper)

    def sides(self) -> tuple[np.ndarray, Array, Array]:
        """Each row's type, right-hand side and range, as `row_bounds` takes them."""
        types = np.array(self.row_types, str)
        ranges = _filled(np.where(types == "E", 0.0, np.inf), self.ranges)
        return types, _filled(np.zeros(len(types)), self.rhs), ranges

    def integer_mask(self) -> Mask:
        return np.isin(np.arange(len(self.columns)), list(self.integer))

    @property
    def constant(self) -> float:
        return 0.0 - self.rhs.get(OBJECTIVE, 0.0)

    def row(self, name: str, line: Line) -> int:
        if name not in self.rows:
            raise line.error(f"unknown row {name!r}: it is not in the core's ROWS")
        return self.rows[name]

    def column(self, name: str, line: Line) -> int:
        if name not in self.columns:
            raise line.error(f"unknown column {name!r}: it is not in the core's COLUMNS")
        return self.columns[name]


def row_bounds(types: np.ndarray, rhs: Array, ranges: Array) -> tuple[Array, Array]:
    downward = (types == "L") | ((types == "E") & (ranges < 0))
    width = np.abs(ranges)
    with np.errstate(invalid="ignore"):
        far = np.where(downward, rhs - width, rhs + width)
    far = np.where(np.isinf(width) | np.isinf(rhs), np.where(downward, -np.inf, np.inf), far)
    return np.where(downward, far, rhs), np.where(downward, rhs, far)


def _filled(defaults: Array, given: dict[int, float]) -> Array:
    return np.array([given.get(at, default) for at, default in enumerate(defaults.tolist())], float)
