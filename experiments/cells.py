"""Read a delimited table as it was written, or as a spreadsheet saves it again."""

import csv
import io
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from lshaped import InputError
from lshaped.support.files import read_text


@dataclass(frozen=True)
class Cells:
    path: Path
    header: list[str]
    records: dict[int, dict[str, str]]  # by the number of the line

    def decimal_mark(self, numeric: Sequence[str]) -> str:
        """The one that these columns use."""
        seen = {
            mark: (line, record[name])
            for line, record in self.records.items()
            for name in numeric
            for mark in ".,"
            if mark in record[name]
        }
        if len(seen) > 1:
            examples = " and ".join(f"{cell!r} (line {line})" for line, cell in seen.values())
            raise InputError(
                f"{self.path}: numbers use both points and commas, as in {examples}. "
                "Save it with no thousands separators"
            )
        return next(iter(seen), ".")

    def number(self, line: int, name: str, decimal: str, integer: bool = False) -> float | None:
        """None for an empty cell."""
        cell = self.records[line][name]
        fault = f"{self.path}, line {line}: {name} is {cell!r}, which is not a"
        try:
            number = float(cell.replace(decimal, ".").replace("−", "-") or "nan")
        except ValueError:
            raise InputError(f"{fault} number") from None
        if math.isnan(number):
            return None
        may_be_thousands = decimal in cell[-4:-3]  # as in 1.000
        if integer and (may_be_thousands or not number.is_integer()):
            raise InputError(f"{fault} plain whole number")
        return number


def read_cells(path: Path, of: str, required: Sequence[str], optional: Sequence[str]) -> Cells:
    """The header is the first line that names the required columns, whatever separates them."""
    text, known = read_text(path, legacy=False), [*required, *optional]
    nearest: list[str] = []
    for delimiter in ",;\t|":
        reader = csv.reader(
            io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True
        )
        try:
            lines = {reader.line_num: [*map(str.strip, cells)] for cells in reader}  # noqa: B035
        except csv.Error:
            continue
        for start, cells in lines.items():
            header = _header(cells, known)
            if set(required) <= set(header):
                if twice := [name for name in known if header.count(name) > 1]:
                    raise InputError(f"{path}: the column {twice[0]} appears twice")
                body = {line: row for line, row in lines.items() if line > start and any(row)}
                return Cells(path, header, _records(path, header, body))
            nearest = max(nearest, header, key=lambda names: len(set(names) & set(required)))
    missing = ", ".join(name for name in required if name not in nearest)
    raise InputError(f"{path}: not a table of {of}: it lacks the columns {missing}")


def _header(cells: list[str], known: Sequence[str]) -> list[str]:
    """Capitals do not matter. Where they were changed, n is told from N by standing before m."""
    by_lower_case = {name.lower(): name for name in known}
    names = [by_lower_case.get(cell.lower().replace(" ", "_"), cell) for cell in cells]
    was_changed = any(
        len(cell) > 1 and cell != name for cell, name in zip(cells, names, strict=True)
    )
    for position, cell in enumerate(cells):
        if cell in ("n", "N"):
            by_place = "n" if names[position + 1 : position + 2] == ["m"] else "N"
            names[position] = by_place if was_changed else cell
    return names


def _records(
    path: Path, header: list[str], lines: dict[int, list[str]]
) -> dict[int, dict[str, str]]:
    width = max(position for position, name in enumerate(header, start=1) if name)
    for number, cells in lines.items():
        if len(cells) < width or any(cells[len(header) :]):
            raise InputError(
                f"{path}, line {number}: {len(cells)} cells, but the header has {width}"
            )
    return {number: dict(zip(header, cells, strict=False)) for number, cells in lines.items()}
