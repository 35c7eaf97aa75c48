"""From text to lines and fields, in the free format or the fixed one."""

import math
import re
import warnings
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from itertools import chain, dropwhile, islice
from pathlib import Path
from typing import TypeVar

from lshaped.model.validation import INFINITY
from lshaped.support.errors import InputError, shortened
from lshaped.support.files import read_text

# Where the six fields of the fixed format start and stop, and the blanks around them.
_FIXED_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))
_FIXED_GAPS = ((0, 1), (3, 4), (12, 14), (22, 24), (36, 39), (47, 49), (61, None))
_LINE_END = re.compile(r"(?<!\r)\r*+\n|\r")
_DOLLAR_WORD = re.compile(r"(?<!\S)\$\S*")
# Fortran writes 1.5D+02, and drops the letter before an exponent of three digits.
_FORTRAN = re.compile(r"([+-]?(?:\d++\.?+\d*+|\.\d++))(?:[dD]([+-]?\d++)|([+-]\d{3}))")
# How much of a file a message quotes.
_NAMES_SHOWN, _CHARACTERS_SHOWN = 5, 60

Parsed = TypeVar("Parsed")
Splitter = Callable[[str], list[str]]


class LineError(InputError):
    """An error that knows its line, so that the more telling of two can be chosen."""

    line = 0


@dataclass(slots=True)
class Line:
    path: Path
    number: int
    text: str
    fields: list[str]
    notes: list[str]  # of the whole file, which become warnings if this way to read it succeeds

    @property
    def keyword(self) -> str:
        return self.fields[0].upper()

    @property
    def is_end(self) -> bool:
        return self.keyword == "ENDATA" and (len(self.fields) <= 2 or not self.text[0].isspace())

    @property
    def excerpt(self) -> str:
        return repr(self.text.strip()[:_CHARACTERS_SHOWN])

    def warn(self, cause: str) -> None:
        self.notes.append(str(self.error(cause)))

    def error(self, cause: str) -> LineError:
        error = LineError(f"{self.path}, line {self.number}: {shortened(cause)}")
        error.line = self.number
        return error

    def value(self, position: int, finite: bool = True) -> float:
        field = self.fields[position]
        number = parse_number(field)
        if number is None:
            hint = ": write decimals with a point" if "," in field else ""
            raise self.error(f"{field!r} is not a number{hint}")
        if abs(number) >= INFINITY:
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


def listed(names: Collection[str]) -> str:
    shown = ", ".join(map(repr, islice(names, _NAMES_SHOWN)))
    return shown + (f" and {len(names) - _NAMES_SHOWN} more" if len(names) > _NAMES_SHOWN else "")


class Source:
    """One of the three files.

    `sections` are its headers. Those of `appendices` may follow ENDATA, which is where some
    programs write a quadratic objective. `names` are the core's, which may start with a $.
    """

    def __init__(
        self,
        path: Path,
        sections: Collection[str],
        appendices: Collection[str] = (),
        names: Collection[str] = (),
    ) -> None:
        self.path, self.sections, self.appendices = path, sections, appendices
        self.texts = _without_remarks(_LINE_END.split(read_text(path)), names)

    def parse(self, parser: Callable[[Iterator[Line]], Parsed]) -> Parsed:
        """Take fields as separated by blanks, or failing that by the fixed format's columns."""
        try:
            return self._parse_with(parser, str.split)
        except LineError as free_error:
            if all(_fixed_fields(text) == text.split() for text in self.texts):
                raise
            try:
                return self._parse_with(parser, _fixed_fields)
            except LineError as fixed_error:
                raise (fixed_error if fixed_error.line > free_error.line else free_error) from None

    def _parse_with(self, parser: Callable[[Iterator[Line]], Parsed], split: Splitter) -> Parsed:
        notes: list[str] = []
        parsed = parser(self._data(self._lines(split, notes)))
        for note in notes:
            warnings.warn(note, UserWarning, stacklevel=2)
        return parsed

    def _lines(self, split: Splitter, notes: list[str]) -> Iterator[Line]:
        for number, text in enumerate(self.texts, start=1):
            fields = split(text)
            if fields and text[0] != "*" and fields[0].strip("*"):
                yield Line(self.path, number, text, fields, notes)

    def _data(self, lines: Iterator[Line]) -> Iterator[Line]:
        yield from self._until_endata(lines)
        while True:
            onward = dropwhile(lambda line: line.is_end or line.keyword == "NAME", lines)
            rest = list(islice(onward, 1))
            if not (rest and rest[0].keyword in self.appendices):
                break
            yield from self._until_endata(chain(rest, lines))
        rest += lines
        for line in rest:
            if line.keyword in self.sections and parse_number(line.fields[-1]) is None:
                raise line.error(f"{line.keyword} follows ENDATA: move it up, or remove it")
        if rest:
            rest[0].warn(f"the text after ENDATA is ignored, from {rest[0].excerpt} on")

    def _until_endata(self, lines: Iterator[Line]) -> Iterator[Line]:
        """A file that lacks ENDATA may have lost any amount of data."""
        line = None
        for line in lines:
            if line.is_end:
                return
            yield line
        if line is None:
            raise InputError(f"{self.path}, line 1: the file is empty")
        raise line.error("the file ends without ENDATA: it is truncated")


def _without_remarks(texts: list[str], names: Collection[str]) -> list[str]:
    """A field that starts with $ opens a remark, unless it is a name.

    A name is declared in one of the first two fields of a line of data.
    """
    marked = [number for number, text in enumerate(texts) if "$" in text]
    data = (texts[number].split() for number in marked if texts[number][0].isspace())
    declared = {field for fields in data if fields[0] != "$" for field in fields[:2]}
    known = {*names, *declared} - {"$"}
    for number in marked:
        text = texts[number]
        starts = (word.start() for word in _DOLLAR_WORD.finditer(text) if word[0] not in known)
        texts[number] = text[: next(starts, len(text))]
    return texts


def _fixed_fields(text: str) -> list[str]:
    """In the fixed format a name may hold blanks. A line that does not fit it is split as usual."""
    if "\t" in text or any(text[start:stop].strip() for start, stop in _FIXED_GAPS):
        return text.split()
    return [field for start, stop in _FIXED_FIELDS if (field := text[start:stop].strip())]
