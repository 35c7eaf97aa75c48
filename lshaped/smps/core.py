"""What a core file holds."""

from dataclasses import dataclass, field
from pathlib import Path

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

    def row(self, name: str, line: Line) -> int:
        if name not in self.rows:
            raise line.error(f"unknown row {name!r}: it is not in the core's ROWS")
        return self.rows[name]

    def column(self, name: str, line: Line) -> int:
        if name not in self.columns:
            raise line.error(f"unknown column {name!r}: it is not in the core's COLUMNS")
        return self.columns[name]
