"""Read the FILE of `evaluate --plan`: JSON, or first.csv as we or a spreadsheet saved it."""

import csv
import io
import json
import re
import unicodedata
from collections import Counter
from pathlib import Path
from typing import Any

from lshaped.analysis.csv_files import as_text
from lshaped.cli.numerals import decimal_mark, is_numeral, to_number
from lshaped.model.data import Array
from lshaped.model.validation import as_plan, in_order
from lshaped.support.errors import InputError
from lshaped.support.files import read_text

_DELIMITERS = ",;\t|"
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # how .xlsx and .ods start, and how .xls does
Line = tuple[int, list[str]]  # its number in the file, and its cells


def read_plan(path: Path, names: list[str]) -> Array:
    """The values in the order of `names`, each of which the file must give once."""
    text = read_text(path)
    if text.encode("latin-1", "replace").startswith(_WORKBOOKS):
        raise InputError(f"{path}: this is a workbook: save the sheet as CSV")
    is_json = path.suffix.lower() == ".json" or text.lstrip().startswith(("{", "["))
    plan = _from_json(path, text, names) if is_json else _from_csv(path, text, names)
    return as_plan(str(path), in_order(str(path), plan, names), len(names))


def _from_json(path: Path, text: str, names: list[str]) -> dict[str, Any]:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        for name, count in Counter(name for name, _ in pairs).items():
            if count > 1:
                raise InputError(f"{path}: {name!r} is given twice")
        return dict(pairs)

    try:
        plan = json.loads(text, object_pairs_hook=without_repeats, parse_int=float)
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON: {error}") from None
    if isinstance(plan, dict) and "status" in plan and plan.get("x", 0) is None:
        raise InputError(f"{path}: this result has no plan, since its status is {plan['status']}")
    if isinstance(plan, dict) and isinstance(plan.get("x"), dict):
        plan = plan["x"]
    if not isinstance(plan, dict):
        raise InputError(f"{path}: give a JSON object of values by name, such as {names[0]!r}")
    for name, value in plan.items():
        if not isinstance(value, int | float):
            raise InputError(f"{path}: the value of {name!r} is not a number")
    return plan


def _from_csv(path: Path, text: str, names: list[str]) -> dict[str, float]:
    known = _Names(names)
    text = re.sub(r'\A"?sep=."?[,;\t]*(?=[\r\n])', "", text)  # a hint for Excel
    tables = {each: _lines(path, text, each) for each in _DELIMITERS}
    delimiter = max(tables, key=lambda each: _fit(tables[each], known))
    if not _fit(tables[delimiter], known):
        raise InputError(
            f"{path}: not valid JSON, nor a table with a name and a value on each line, "
            f"such as {names[0]},1.5"
        )
    cells = _names_and_values(path, tables[delimiter], known)
    mark = decimal_mark([value for _, _, value in cells], delimiter)
    plan: dict[str, float] = {}
    for number, cell, value in cells:
        name = known.meant_by(cell) or cell
        if not name.strip():
            raise InputError(f"{path}, line {number}: the name is missing")
        if name in plan:
            raise InputError(f"{path}, line {number}: {name!r} is given twice")
        plan[name] = to_number(value, mark, f"{path}, line {number}: the value of {name!r}")
    return plan


class _Names:
    """The first stage's names, under each spelling that a saved file may give them."""

    def __init__(self, names: list[str]) -> None:
        spellings = (as_text, str, str.strip, _composed, _in_windows_code_page, _as_whole_number)
        self._meanings: dict[str, str] = {}
        for spell in reversed(spellings):  # so that the first has the last word
            counts = Counter(map(spell, names))
            self._meanings |= {spell(name): name for name in names if counts[spell(name)] == 1}

    def meant_by(self, cell: str) -> str | None:
        for spelling in (cell, cell.strip(), cell.strip().removeprefix("'"), _composed(cell)):
            if spelling in self._meanings:
                return self._meanings[spelling]
        return None


def _composed(name: str) -> str:
    """macOS may store è as an e and an accent."""
    return unicodedata.normalize("NFC", name)


def _in_windows_code_page(name: str) -> str:
    """A file that is not Unicode is read as Latin-1, which lacks such signs as €."""
    try:
        return name.encode("cp1252").decode("latin-1")
    except UnicodeError:
        return name


def _as_whole_number(name: str) -> str:
    """A spreadsheet turns 007 into 7."""
    return (name.lstrip("0") or "0") if name.isdecimal() else name


def _lines(path: Path, text: str, delimiter: str) -> list[Line]:
    """Those that are not empty."""
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    try:
        return [(reader.line_num, cells) for cells in reader if any(map(str.strip, cells))]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: not a table: {error}") from None


def _fit(lines: list[Line], known: _Names) -> int:
    """How many lines hold a heading, or a name beside something else."""
    return sum(
        len(cells) > 1 and any(known.meant_by(cell) or _is_heading(cell) for cell in cells)
        for _, cells in lines
    )


def _is_heading(cell: str, heading: str = "value") -> bool:
    return cell.strip().casefold() == heading


def _names_and_values(path: Path, lines: list[Line], known: _Names) -> list[tuple[int, str, str]]:
    """Titles above the heading are skipped, and so are the columns that a user added."""
    for position, (_, headings) in enumerate(lines):
        if any(map(_is_heading, headings)) and not any(map(is_numeral, headings)):
            lines = lines[position + 1 :]
            break
    else:
        headings = []
        while lines and not _is_data(lines[0][1], known):
            lines = lines[1:]
    filled = sorted({k for _, cells in lines for k, cell in enumerate(cells) if cell.strip()})
    named = (
        _positions(headings, "column") or [k for k in filled if k not in _positions(headings)][:1]
    )
    valued = _positions(headings) or [k for k in filled if k not in named]
    if not lines:
        raise InputError(f"{path}: the table holds no values")
    if len(named) != 1 or len(valued) != 1:
        raise InputError(f"{path}: head the names with 'column', and the plan with 'value'")
    for number, cells in lines:
        # As in `bread,1,5`: a decimal comma has split the value.
        beyond = range(valued[0] + 1, len(cells))
        if any(is_numeral(cells[k]) and not _cell(headings, k).strip() for k in beyond):
            raise InputError(f"{path}, line {number}: a number stands in a column with no heading")
    return [(number, _cell(cells, named[0]), _cell(cells, valued[0])) for number, cells in lines]


def _is_data(cells: list[str], known: _Names) -> bool:
    filled = [cell for cell in cells if cell.strip()]
    return known.meant_by(filled[0]) is not None or any(map(is_numeral, filled[1:]))


def _positions(headings: list[str], heading: str = "value") -> list[int]:
    return [k for k, cell in enumerate(headings) if _is_heading(cell, heading)]


def _cell(cells: list[str], position: int) -> str:
    return cells[position] if position < len(cells) else ""
