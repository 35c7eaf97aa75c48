"""Work out which entries of the core a line of the stoch file is about."""

import math
from dataclasses import dataclass
from functools import cached_property

from lshaped.smps.core import DROPPED, OBJECTIVE, Core
from lshaped.smps.laws import Kind, Target
from lshaped.smps.text import Line
from lshaped.smps.time import Split

_BOUND_SIDES: dict[str, tuple[Kind, ...]] = {
    "UP": ("upper",),
    "LO": ("lower",),
    "FX": ("lower", "upper"),
}
# A random bound may also be written as an entry of its column, in one of these rows.
_BOUND_ROWS: dict[str, Kind] = {"BDU": "upper", "BDL": "lower"}
# The stoch file's name for the right-hand side need not be the core's.
_USUAL_RHS_NAMES = {"RHS", "RIGHT", "B"}


@dataclass(frozen=True)
class Targets:
    core: Core
    split: Split

    def named_by(self, line: Line) -> tuple[tuple[Target, ...], int]:
        """The entries that the line starts with, and the place of its value."""
        fields, core = line.fields, self.core
        if len(fields) < 3:
            raise line.error(f"expected a column, a row and a value: {line.text.strip()!r}")
        if line.keyword in _BOUND_SIDES and not (
            fields[0] in core.columns and fields[1] in core.rows
        ):
            at = 2 if fields[1] in core.columns and fields[2] not in core.columns else 3
            column = core.column(fields[at - 1], line)
            return tuple(Target(side, 0, column) for side in _BOUND_SIDES[line.keyword]), at
        return self._at(fields[0], fields[1], line), 2

    def all_named_by(self, line: Line) -> list[tuple[tuple[Target, ...], int]]:
        """The same for a line of a block or scenario, which may hold a second row and value."""
        first, fields = self.named_by(line), line.fields
        if len(fields) == first[1] + 1:
            return [first]
        if first[1] == 2 and len(fields) == 5:
            return [first, (self._at(fields[0], fields[3], line), 4)]
        raise line.error(f"expected one or two pairs of a row and a value: {line.text.strip()!r}")

    def core_value(self, target: Target) -> float:
        core, (kind, row, column) = self.core, target
        match kind:
            case "entry" | "hessian":
                entries = core.entries if kind == "entry" else core.hessian
                return entries.get((row, column), (0.0,))[0]
            case "rhs":
                return core.rhs.get(row, 0.0)
            case "range":
                return core.ranges.get(row, 0.0 if core.row_types[row] == "E" else math.inf)
            case "lower":
                return core.lower.get(column, 0.0)
            case "upper":
                return core.upper.get(column, math.inf)

    def _at(self, name: str, row_name: str, line: Line) -> tuple[Target, ...]:
        core = self.core
        if name in core.columns and row_name not in core.rows:
            if row_name in core.columns:
                return self._quadratic_term(name, row_name, line)
            if row_name.upper() in _BOUND_ROWS:
                return (Target(_BOUND_ROWS[row_name.upper()], 0, core.columns[name]),)
        row = core.row(row_name, line)
        if row == DROPPED:
            return ()
        if name not in core.columns:
            return (Target(self._vector_named(name, row, line), row, 0),)
        is_vector = name.upper() == "RHS" or any(name in each for each in core.set_names.values())
        if is_vector and row != OBJECTIVE:
            raise line.error(
                f"{name!r} is ambiguous: it names a column, and the right-hand side or the ranges "
                "too. Rename the column"
            )
        return (Target("entry", row, core.columns[name]),)

    def _quadratic_term(self, name: str, other: str, line: Line) -> tuple[Target, ...]:
        first, second = self.core.columns[name], self.core.columns[other]
        if self.split.columns[first] != self.split.columns[second]:
            raise line.error(f"the quadratic term of {name!r} and {other!r} lies across the stages")
        if first == second:
            return (Target("hessian", first, first),)
        return Target("hessian", first, second), Target("hessian", second, first)

    def _vector_named(self, name: str, row: int, line: Line) -> Kind:
        right_sides, ranges = self.core.set_names["RHS"], self.core.set_names["RANGES"]
        if name in right_sides:
            return "rhs"
        if row != OBJECTIVE and (name in ranges or name.upper() in ("RANGE", "RANGES")):
            return "range"
        if name.upper() in ("RHS", *map(str.upper, right_sides)) or _stem(name) in self._rhs_stems:
            return "rhs"
        raise line.error(
            f"unknown column {name!r}: it is neither in the core nor a name of the RHS"
        )

    @cached_property
    def _rhs_stems(self) -> set[str]:
        """Beside columns B1 and B2, an unknown B3 is more likely a slip than a right-hand side."""
        return _USUAL_RHS_NAMES - set(map(_stem, self.core.columns))


def _stem(name: str) -> str:
    return name.upper().rstrip("0123456789_")
