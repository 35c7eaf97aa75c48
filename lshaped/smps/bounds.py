"""The BOUNDS section of the core."""

import math
from typing import NamedTuple

import numpy as np

from lshaped.model.validation import crossed
from lshaped.smps.core import Core
from lshaped.smps.text import Line, listed

# The sides that each type of line sets: to the line's value, or to values of its own.
_VALUED = {
    "LO": ("lower",),
    "LI": ("lower",),
    "UP": ("upper",),
    "UI": ("upper",),
    "FX": ("lower", "upper"),
}
_BARE = {
    "FR": {"lower": -math.inf, "upper": math.inf},
    "MI": {"lower": -math.inf},
    "PL": {"upper": math.inf},
    "BV": {"lower": 0.0, "upper": 1.0},
}
_INTEGER = ("BV", "LI", "UI")


class _Bound(NamedTuple):
    value: float
    set_name: str
    line: Line


class Bounds:
    """Collects the section's lines. Sets are merged, unless they disagree on a bound."""

    def __init__(self, core: Core) -> None:
        self.core = core
        self.given: dict[str, dict[str, _Bound]] = {}  # by the column's name, and then by side
        self.strays: dict[str, Line] = {}  # names that are not in COLUMNS

    def read(self, line: Line) -> None:
        at, sides = self._parse(line)
        name, set_name = line.fields[at], " ".join(line.fields[1:at])
        if name not in self.core.columns:
            self.strays.setdefault(name, line)
            return
        if line.keyword in _INTEGER:
            self.core.integer.setdefault(self.core.columns[name], line)
        for side, value in sides.items():
            self._set(name, side, _Bound(value, set_name, line))

    def finish(self) -> None:
        """Put the bounds in the core, with the defaults that depend on other lines."""
        core = self.core
        for name, column in core.columns.items():
            if name in self.given:
                core.lower[column], core.upper[column] = self._interval(name)
            elif column in core.integer:
                core.upper[column] = 1.0
        if self.strays:
            next(iter(self.strays.values())).warn(
                f"the bounds of {listed(self.strays)} are ignored: COLUMNS has no such column"
            )

    def _parse(self, line: Line) -> tuple[int, dict[str, float]]:
        """The place of the column's name, and the value of each side that the line sets."""
        kind, fields, columns = line.keyword, line.fields, self.core.columns
        if kind in _VALUED and len(fields) in (3, 4):
            return len(fields) - 2, dict.fromkeys(_VALUED[kind], line.value(-1, finite=False))
        if kind in _BARE and len(fields) <= 4:
            # Both the set's name and a value, which means nothing, may be left out.
            has_set = len(fields) > 2 and (fields[2] in columns or fields[1] not in columns)
            return (2 if has_set else 1), _BARE[kind]
        if kind in ("SC", "SI"):
            raise line.error("semi-continuous columns are not supported")
        raise line.error(f"expected a bound's type, set, column and value: {line.text.strip()!r}")

    def _set(self, name: str, side: str, bound: _Bound) -> None:
        sides = self.given.setdefault(name, {})
        earlier = sides.get(side, bound)
        if earlier.value != bound.value:
            clash = (
                f"the {side} bound of {name!r} is {bound.value:g} here, "
                f"and {earlier.value:g} on line {earlier.line.number}"
            )
            if earlier.set_name != bound.set_name:
                raise bound.line.error(f"{clash}. The sets of BOUNDS disagree: keep one of them")
            if earlier.line.keyword not in _BARE:
                raise bound.line.error(f"{clash}. Solvers differ on which holds: keep one line")
            bound.line.warn(f"{clash}. This line holds")
        sides[side] = bound

    def _interval(self, name: str) -> tuple[float, float]:
        sides = self.given[name]
        lower = sides["lower"].value if "lower" in sides else 0.0
        upper = sides["upper"].value if "upper" in sides else math.inf
        last = max((bound.line for bound in sides.values()), key=lambda line: line.number)
        if upper < 0 and "lower" not in sides:
            lower = -math.inf  # the custom of MPS readers
            last.warn("a negative upper bound makes the lower one −inf")
        if lower >= upper and crossed(np.array(lower), np.array(upper)):
            raise last.error(f"the column's bounds {lower:.12g} and {upper:.12g} leave it no value")
        return lower, upper
