"""The core file, in MPS format."""

import math
import re
from collections.abc import Callable, Iterator
from pathlib import Path

from lshaped.smps.bounds import Bounds
from lshaped.smps.core import DROPPED, OBJECTIVE, Core
from lshaped.smps.text import Line, Source, listed, parse_number
from lshaped.support.errors import InputError

_SENSES = ("min", "max", "minimize", "maximize", "minimise", "maximise")
_ONE_WORD = ("OBJSENSE", "OBJSENS", "OBJNAME")  # which may stand on the header's line
_QUADRATIC = ("QUADOBJ", "QMATRIX", "QSECTION")
_UNSUPPORTED = {
    "SOS": "special ordered sets",
    "SETS": "special ordered sets",
    "QCMATRIX": "quadratic constraints",
    "CSECTION": "conic constraints",
    "INDICATORS": "indicator constraints",
    "GENCONS": "general constraints",
    "PWLOBJ": "piecewise-linear objectives",
    "LAZYCONS": "lazy constraints",
    "USERCUTS": "user cuts",
}
_SECTIONS = ("ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", *_ONE_WORD, *_QUADRATIC, *_UNSUPPORTED)
# PuLP marks a maximisation by this comment alone.
_SENSE_COMMENT = re.compile(r"\s*\*\s*SENSE\s*:\s*(min|max)", re.IGNORECASE)
_ONE_TRIANGLE = "lists one triangle. If it has both, as older Pyomo writes it, rename it QMATRIX"
# Both triangles of a matrix may have been rounded for print.
_SYMMETRY_TOLERANCE = 1e-12


def read_core(path: Path) -> Core:
    source = Source(path, _SECTIONS, appendices=_QUADRATIC)
    words = (text.split()[0].lower() for text in source.texts if text.strip())
    opening = next((word for word in words if word[0] not in "*\\/"), "").rstrip(":")
    if opening in _SENSES:
        raise InputError(f"{path}, line 1: the core is in LP format. Write it in MPS format")
    core = source.parse(lambda lines: _CoreParser(Core(path)).parse(lines))
    comments = filter(None, map(_SENSE_COMMENT.match, source.texts))
    if comment := next(comments, None):
        if core.sense not in (None, comment[1].lower()):
            raise InputError(f"{path}: OBJSENSE and the comment *SENSE disagree: remove one")
        core.sense = comment[1].lower()
    return core


class _CoreParser:
    def __init__(self, core: Core) -> None:
        self.core = core
        self.section = ""
        self.objective_name: str | None = None
        self.in_integers = False
        self.bounds = Bounds(core)
        self.dropped: dict[str, Line] = {}  # N rows other than the objective
        self.readers: dict[str, Callable[[Line], None]] = {
            "OBJSENSE": self._sense,
            "OBJSENS": self._sense,
            "OBJNAME": self._objective_name,
            "ROWS": self._row,
            "COLUMNS": self._column,
            "RHS": self._right_side,
            "RANGES": self._right_side,
            "BOUNDS": self.bounds.read,
        } | dict.fromkeys(_QUADRATIC, self._quadratic)

    def parse(self, lines: Iterator[Line]) -> Core:
        for line in lines:
            if self._is_header(line):
                self._header(line)
            elif self.section in self.readers and (
                len(line.fields) > 1 or self.section in _ONE_WORD
            ):
                self.readers[self.section](line)
            else:
                raise line.error(f"expected a section such as ROWS, not {line.excerpt}")
        self._finish()
        return self.core

    def _header(self, line: Line) -> None:
        self.section, argument = line.keyword, line.fields[1:]
        if self.section in _UNSUPPORTED:
            raise line.error(f"{_UNSUPPORTED[self.section]} are not supported")
        if (
            self.section == "QSECTION"
            and argument
            and self.core.row(argument[0], line) != OBJECTIVE
        ):
            raise line.error("quadratic constraints are not supported")
        if self.section in _ONE_WORD and argument:
            self.readers[self.section](line)

    def _is_header(self, line: Line) -> bool:
        """Headers may be indented and data may not be, so the number of fields decides."""
        if line.keyword == "NAME":
            return not self.core.rows
        if line.keyword not in _SECTIONS:
            return False
        return len(line.fields) == 1 or (
            len(line.fields) == 2 and parse_number(line.fields[1]) is None
        )

    def _sense(self, line: Line) -> None:
        word = line.fields[-1].lower()
        if word not in _SENSES:
            raise line.error(f"OBJSENSE is {line.fields[-1]!r}, not MIN or MAX")
        if self.core.sense not in (None, word[:3]):
            raise line.error("OBJSENSE is given twice, as MIN and as MAX")
        self.core.sense = word[:3]

    def _objective_name(self, line: Line) -> None:
        if self.core.rows and self.objective_name != line.fields[-1]:
            raise line.error("OBJNAME must come before ROWS")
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
            if core.rows[name] == DROPPED:
                self.dropped[name] = line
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
            if self.section == "RANGES" and row == OBJECTIVE:
                line.warn(f"the range of the objective {name!r} is ignored")
            frees_row = row >= 0 and core.row_types[row] == ("L" if value > 0 else "G")
            if self.section == "RHS" and math.isinf(value) and row != DROPPED and not frees_row:
                raise line.error(f"row {name!r} cannot have an infinite right-hand side")

    def _quadratic(self, line: Line) -> None:
        core = self.core
        first = core.column(line.fields[0], line)
        for name, value in line.pairs(1):
            second = core.column(name, line)
            if (first, second) in core.hessian:
                hint = "" if self.section == "QMATRIX" else f": {self.section} {_ONE_TRIANGLE}"
                raise line.error(
                    f"the term of {line.fields[0]!r} and {name!r} is given twice{hint}"
                )
            core.hessian[first, second] = (value, line)
            if self.section != "QMATRIX":
                core.hessian[second, first] = (value, line)

    def _finish(self) -> None:
        core = self.core
        if not core.columns or OBJECTIVE not in core.rows.values():
            raise InputError(f"{core.path}: the core needs an objective (an N row) and COLUMNS")
        for (first, second), (value, line) in core.hessian.items():
            if not math.isclose(
                core.hessian.get((second, first), (0.0,))[0], value, rel_tol=_SYMMETRY_TOLERANCE
            ):
                raise line.error("QMATRIX must list both triangles, with equal values")
        self.bounds.finish()
        if self.dropped:
            next(iter(self.dropped.values())).warn(
                f"the objective is {self.objective_name!r}, "
                f"so the other N rows are ignored: {listed(self.dropped)}"
            )
