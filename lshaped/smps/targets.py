"""Work out which entries of the core a line of the stoch file is about."""

import math
from dataclasses import dataclass

from lshaped.smps.core import DROPPED, OBJECTIVE, Core
from lshaped.smps.laws import Target
from lshaped.smps.text import Line
from lshaped.smps.time import Split

_BOUND_SIDES = {"UP": ("upper",), "LO": ("lower",), "FX": ("lower", "upper")}
# The stoch file's name for the right-hand side need not be the core's.
_USUAL_RHS_NAMES = ("RHS", "RIGHT", "B")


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
            return tuple(Target(side, 0, column) for side in _BOUND_SIDES[line.keyword]), at  # type: ignore[arg-type]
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

    def is_first_stage(self, target: Target) -> bool:
        """A first-stage column's cost and the objective's constant count as first stage too."""
        if target.kind in ("entry", "rhs", "range") and target.row != OBJECTIVE:
            return not self.split.second_rows[target.row]
        return target.kind == "rhs" or not self.split.second_columns[target.column]

    def _at(self, name: str, row_name: str, line: Line) -> tuple[Target, ...]:
        core = self.core
        if name in core.columns and row_name not in core.rows and row_name in core.columns:
            first, second = core.columns[name], core.columns[row_name]
            if self.split.second_columns[first] != self.split.second_columns[second]:
                raise line.error(
                    f"the quadratic term of {name!r} and {row_name!r} lies across the stages"
                )
            return tuple(
                dict.fromkeys([Target("hessian", first, second), Target("hessian", second, first)])
            )
        row = core.row(row_name, line)
        if name in core.columns:
            target = Target("entry", row, core.columns[name])
        elif (
            name in core.set_names["RHS"] or name.upper().rstrip("0123456789_") in _USUAL_RHS_NAMES
        ):
            target = Target("rhs", row, 0)
        elif row != OBJECTIVE and (
            name in core.set_names["RANGES"] or name.upper() in ("RANGE", "RANGES")
        ):
            target = Target("range", row, 0)
        elif name.upper() in map(str.upper, core.set_names["RHS"]):
            target = Target("rhs", row, 0)
        else:
            raise line.error(
                f"unknown column {name!r}: it is neither in the core nor a name of the RHS"
            )
        return () if row == DROPPED else (target,)
