"""From text to lines and fields, in the free format or the fixed one."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from lshaped.support.errors import InputError
from lshaped.support.files import read_text

_FIXED_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))
# Fortran writes 1.5D+02, and drops the letter before an exponent of three digits.
_FORTRAN = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[dD]([+-]?\d+)|([+-]\d{3}))")

Parsed = TypeVar("Parsed")


class LineError(InputError):
    """An error that knows its line, so that the more telling of two can be chosen."""

    line = 0


@dataclass(slots=True)
class Line:
    path: Path
    number: int
    text: str
    fields: list[str]

    @property
    def keyword(self) -> str:
        return self.fields[0].upper()

    @property
    def is_indented(self) -> bool:
        return self.text[0].isspace()

    def error(self, cause: str) -> LineError:
        error = LineError(f"{self.path}, line {self.number}: {cause}")
        error.line = self.number
        return error

    def value(self, position: int, finite: bool = True) -> float:
        field = self.fields[position]
        number = parse_number(field)
        if number is None:
            hint = ": write decimals with a point" if "," in field else ""
            raise self.error(f"{field!r} is not a number{hint}")
        if abs(number) >= 1e20:
            if finite:
                raise self.error(f"{field} is infinite, which only a bound may be")
            return math.copysign(math.inf, number)
        return number

    def pairs(self, start: int, finite: bool = True) -> list[tuple[str, float]]:
        """The one or two names with values that end the line."""
        if len(self.fields) - start not in (2, 4):
            raise self.error(
                f"expected one or two pairs of a name and a value: {self.text.strip()!r}"
            )
        positions = range(start, len(self.fields), 2)
        return [(self.fields[at], self.value(at + 1, finite)) for at in positions]


def parse_number(field: str) -> float | None:
    try:
        number = float(field)
    except ValueError:
        match = _FORTRAN.fullmatch(field)
        return float(f"{match[1]}e{match[2] or match[3]}") if match else None
    return None if math.isnan(number) or "_" in field else number


def parse_file(path: Path, parse: Callable[[Iterator[Line]], Parsed]) -> Parsed:
    """Read fields as separated by blanks, or failing that by the columns of the fixed format."""
    texts = re.split(r"\r*\n|\r", read_text(path))
    try:
        return parse(_lines(path, texts, str.split))
    except LineError as free_error:
        if not any(_fixed_fields(text) != text.split() for text in texts):
            raise
        try:
            return parse(_lines(path, texts, _fixed_fields))
        except LineError as fixed_error:
            raise (fixed_error if fixed_error.line > free_error.line else free_error) from None


def _lines(path: Path, texts: list[str], split: Callable[[str], list[str]]) -> Iterator[Line]:
    """Everything before ENDATA. A file that lacks it may have lost any amount of data."""
    line = Line(path, 1, "", [])
    for number, text in enumerate(texts, start=1):
        fields = split(text)
        if not fields or text[0] == "*" or not fields[0].strip("*"):
            continue
        if fields[0] == "$":
            continue
        if "$" in fields:  # a comment to the end of the line
            fields = fields[: fields.index("$")]
        line = Line(path, number, text, fields)
        if line.keyword == "ENDATA" and (len(fields) <= 2 or not line.is_indented):
            return
        yield line
    raise line.error(
        "the file ends without ENDATA: it is truncated" if line.fields else "the file is empty"
    )


def _fixed_fields(text: str) -> list[str]:
    """In the fixed format a name may hold blanks. A line that does not fit it is split as usual."""
    gaps = text[:1] + text[3:4] + text[12:14] + text[22:24] + text[36:39] + text[47:49] + text[61:]
    if gaps.strip() or "\t" in text:
        return text.split()
    return [field for start, stop in _FIXED_FIELDS if (field := text[start:stop].strip())]
