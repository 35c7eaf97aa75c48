"""The core file, in MPS format."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from lshaped.smps.text import Line, parse_file, parse_number
from lshaped.support.errors import InputError
from lshaped.support.files import read_text

OBJECTIVE, DROPPED = -1, -2  # in place of a row's number, for the first N row and the others
VALUED_BOUNDS, BARE_BOUNDS = ("UP", "LO", "FX", "LI", "UI"), ("FR", "MI", "PL", "BV")
_SECTIONS = ("NAME", "OBJSENSE", "OBJNAME", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS")
_QUADRATIC = ("QUADOBJ", "QMATRIX", "QSECTION")
_UNSUPPORTED = {
    "SOS": "special ordered sets",
    "SETS": "special ordered sets",
    "QCMATRIX": "quadratic constraints",
    "CSECTION": "conic constraints",
    "INDICATORS": "indicator constraints",
}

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
    bound_lines: dict[int, Line] = field(default_factory=dict)
    set_names: dict[str, set[str]] = field(default_factory=lambda: {"RHS": set(), "RANGES": set()})

    def row(self, name: str, line: Line) -> int:
        if name not in self.rows:
            raise line.error(f"unknown row {name!r}: it is not in the core's ROWS")
        return self.rows[name]

    def column(self, name: str, line: Line) -> int:
        if name not in self.columns:
            raise line.error(f"unknown column {name!r}: it is not in the core's COLUMNS")
        return self.columns[name]


def read_core(path: Path) -> Core:
    words = [line.split()[0].lower() for line in read_text(path).splitlines() if line.strip()]
    opening = next((word for word in words if word[0] not in "*\\/"), "").rstrip(":")
    if opening in ("min", "max", "minimize", "maximize", "minimise", "maximise"):
        raise InputError(f"{path}, line 1: the core is in LP format. Write it in MPS format")
    return parse_file(path, lambda lines: _CoreParser(Core(path)).parse(lines))


class _CoreParser:
    def __init__(self, core: Core) -> None:
        self.core = core
        self.section = ""
        self.objective_name: str | None = None
        self.in_integers = False

    def parse(self, lines: Iterator[Line]) -> Core:
        readers = {
            "OBJSENSE": self._sense,
            "OBJNAME": self._objective_name,
            "ROWS": self._row,
            "COLUMNS": self._column,
            "RHS": self._right_side,
            "RANGES": self._right_side,
            "BOUNDS": self._bound,
        } | dict.fromkeys(_QUADRATIC, self._quadratic)
        for line in lines:
            if self._is_header(line):
                self.section = line.keyword
                if self.section in _UNSUPPORTED:
                    raise line.error(f"{_UNSUPPORTED[self.section]} are not supported")
                if (
                    self.section == "QSECTION"
                    and line.fields[1:]
                    and self.core.row(line.fields[1], line) >= 0
                ):
                    raise line.error("quadratic constraints are not supported")
                if self.section in ("OBJSENSE", "OBJNAME") and len(line.fields) == 2:
                    readers[self.section](line)
            elif self.section in readers and (
                len(line.fields) > 1 or self.section.startswith("OBJ")
            ):
                readers[self.section](line)
            else:
                raise line.error(f"expected a section such as ROWS, not {line.text.strip()[:60]!r}")
        self._check()
        return self.core

    def _is_header(self, line: Line) -> bool:
        """Headers may be indented and data may not be, so the number of fields decides."""
        if line.keyword not in (*_SECTIONS, *_QUADRATIC, *_UNSUPPORTED):
            return False
        if line.keyword == "NAME":
            return not self.core.rows
        return len(line.fields) == 1 or (
            len(line.fields) == 2 and parse_number(line.fields[1]) is None
        )

    def _sense(self, line: Line) -> None:
        word = line.fields[-1].lower()
        if word not in ("min", "max", "minimize", "maximize", "minimise", "maximise"):
            raise line.error(f"OBJSENSE is {line.fields[-1]!r}, not MIN or MAX")
        self.core.sense = word[:3]

    def _objective_name(self, line: Line) -> None:
        self.objective_name = line.fields[-1]

    def _row(self, line: Line) -> None:
        core = self.core
        if len(line.fields) != 2 or line.keyword not in ("N", "E", "L", "G"):
            raise line.error(f"expected a type (N, E, L or G) and a name: {line.text.strip()!r}")
        name = line.fields[1]
        if name in core.rows:
            raise line.error(f"row {name!r} is declared twice")
        core.rows_before[name] = len(core.row_names)
        if line.keyword == "N":
            self.objective_name = self.objective_name or name
            core.rows[name] = OBJECTIVE if name == self.objective_name else DROPPED
        else:
            core.rows[name] = len(core.row_names)
            core.row_names.append(name)
            core.row_types.append(line.keyword)

    def _column(self, line: Line) -> None:
        core, name = self.core, line.fields[0]
        marker = line.fields[-1].upper().strip("'\"")
        if marker in ("INTORG", "INTEND"):
            self.in_integers = marker == "INTORG"
            return
        column = core.columns.setdefault(name, len(core.columns))
        if self.in_integers:
            core.integer.setdefault(column, line)
        for row_name, value in line.pairs(1):
            row = core.row(row_name, line)
            if (
                row != DROPPED
                and core.entries.setdefault((row, column), (value, line))[1] is not line
            ):
                raise line.error(f"column {name!r} has a second entry in row {row_name!r}")
        if len(line.fields) == 5 and line.fields[1] == line.fields[3]:
            raise line.error(f"column {name!r} has a second entry in row {line.fields[1]!r}")

    def _right_side(self, line: Line) -> None:
        core, named = self.core, len(line.fields) % 2
        target = core.rhs if self.section == "RHS" else core.ranges
        core.set_names[self.section].update(line.fields[:named])
        for name, value in line.pairs(named, finite=False):
            row = core.row(name, line)
            if row != DROPPED and target.setdefault(row, value) != value:
                raise line.error(f"row {name!r} has two different values in {self.section}")
            frees_row = row >= 0 and core.row_types[row] == ("L" if value > 0 else "G")
            if self.section == "RHS" and math.isinf(value) and row != DROPPED and not frees_row:
                raise line.error(f"row {name!r} cannot have an infinite right-hand side")

    def _bound(self, line: Line) -> None:
        core, kind, fields = self.core, line.keyword, line.fields
        if kind in VALUED_BOUNDS and len(fields) in (3, 4):
            name, value = fields[-2], line.value(-1, finite=False)
        elif kind in BARE_BOUNDS and len(fields) <= 4:
            # Both the set's name and a value, which is ignored, may be left out.
            has_set = len(fields) > 2 and (
                fields[2] in core.columns or fields[1] not in core.columns
            )
            name, value = fields[1 + has_set], 0.0
        elif kind == "SC":
            raise line.error("semi-continuous columns are not supported")
        else:
            raise line.error(
                f"expected a bound's type, set, column and value: {line.text.strip()!r}"
            )
        column = core.column(name, line)
        if kind in ("BV", "LI", "UI"):
            core.integer.setdefault(column, line)
        lower = {"LO": value, "LI": value, "FX": value, "FR": -math.inf, "MI": -math.inf, "BV": 0.0}
        upper = {"UP": value, "UI": value, "FX": value, "FR": math.inf, "PL": math.inf, "BV": 1.0}
        for bounds, values in ((core.lower, lower), (core.upper, upper)):
            if kind in values:
                bounds[column] = values[kind]
        core.bound_lines[column] = line

    def _quadratic(self, line: Line) -> None:
        core = self.core
        first = core.column(line.fields[0], line)
        for name, value in line.pairs(1):
            second = core.column(name, line)
            if (first, second) in core.hessian:
                hint = "" if self.section == "QMATRIX" else f": {self.section} lists one triangle"
                raise line.error(
                    f"the term of {line.fields[0]!r} and {name!r} is given twice{hint}"
                )
            core.hessian[first, second] = (value, line)
            if self.section != "QMATRIX":
                core.hessian[second, first] = (value, line)

    def _check(self) -> None:
        core = self.core
        if not core.columns or OBJECTIVE not in core.rows.values():
            raise InputError(f"{core.path}: the core needs an objective (an N row) and COLUMNS")
        for (first, second), (value, line) in core.hessian.items():
            if not math.isclose(core.hessian.get((second, first), (0.0,))[0], value, rel_tol=1e-12):
                raise line.error("QMATRIX must list both triangles, with equal values")
        for column in core.integer.keys() - core.bound_lines.keys():
            core.upper[column] = 1.0
        for column, line in core.bound_lines.items():
            lower, upper = core.lower.get(column, 0.0), core.upper.get(column, math.inf)
            if upper < 0 and column not in core.lower:
                core.lower[column] = lower = -math.inf  # the custom of MPS readers
                warnings.warn(
                    f"{line.error('a negative upper bound makes the lower one −inf')}", stacklevel=2
                )
            if lower > upper or lower == math.inf or upper == -math.inf:
                raise line.error(f"the column's bounds {lower:g} and {upper:g} leave it no value")
