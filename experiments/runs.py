"""The table `runs.csv`: its columns, and how it is written and read back."""

import csv
import io
import math
import re
from pathlib import Path
from typing import Any

import pandas as pd

from lshaped import InputError
from lshaped.support.files import read_text, write_text

FORMAT_VERSION = 1
SETTINGS = ["size", "n", "m", "n1", "m1", "N", "seed", "method", "backend", "tol"]
COLUMNS = [
    *SETTINGS,
    *("status", "objective", "lower_bound", "upper_bound"),
    *("NFE", "NOP", "NIE", "CPU", "ITI", "HST", "LST", "RVT", "wall"),
    *("de_backend", "de_objective", "de_wall", "rel_error", "speedup"),
    *("reason", "rel_tol", "time_limit", "options", "ran_method", "ran_backend", "retries"),
    *("repeats", "wall_spread", "de_wall_spread", "de_HST", "de_LST"),
    *("threads", "cores", "processor", "versions", "commit", "code", "fingerprint"),
    *("date", "run", "format_version"),
    *("pace", "de_pace"),
]
_TEXT = {"size", "method", "backend", "status", "de_backend", "reason", "options", "ran_method"}
_TEXT |= {"ran_backend", "processor", "versions", "commit", "code", "fingerprint", "date", "run"}
_WHOLE = {"n", "m", "n1", "m1", "N", "seed", "NFE", "NOP", "NIE", "retries", "repeats", "threads"}
_WHOLE |= {"cores", "format_version"}
_REQUIRED = [*SETTINGS, "status", "objective", "NIE", "wall", "de_wall"]
# A spreadsheet takes such text for a formula, unless an apostrophe comes first.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def as_table(rows: list[dict[str, Any]]) -> pd.DataFrame:
    table = pd.DataFrame(
        [{"format_version": FORMAT_VERSION} | row for row in rows], columns=COLUMNS
    )
    for name in COLUMNS:
        column = table[name]
        table[name] = (
            column.astype(object).fillna("").astype(str)
            if name in _TEXT
            else column.astype("Int64" if name in _WHOLE else float)
        )
    return table


def write_csv(table: pd.DataFrame, path: Path) -> None:
    write_text(path, as_csv(table))


def as_csv(table: pd.DataFrame) -> str:
    guarded = {
        name: table[name].map(lambda text: "'" * bool(_FORMULA.match(text)) + text)
        for name in _TEXT & set(table)
    }
    return table.assign(**guarded).to_csv(index=False, lineterminator="\n")


def read_runs(path: Path) -> pd.DataFrame:
    """Read a table as written here, or as a spreadsheet saves it again."""
    header, records = _cells(path, read_text(path, legacy=False))
    numeric = [name for name in header if name in COLUMNS and name not in _TEXT]
    decimal = _decimal_mark(path, records, numeric)
    rows = []
    for line, record in records.items():
        row: dict[str, Any] = {name: _text(record[name]) for name in _TEXT & set(header)}
        row |= {
            name: _number(record[name], decimal, name, f"{path}, line {line}") for name in numeric
        }
        if (row.get("format_version") or 0) > FORMAT_VERSION:
            raise InputError(
                f"{path}: format version {row['format_version']:g} needs a later lshaped"
            )
        needed = [*SETTINGS, "NIE", "wall"] if row["status"] == "optimal" else ["status"]
        if empty := [name for name in needed if row[name] in (None, "")]:
            raise InputError(f"{path}, line {line}: {empty[0]} is empty")
        rows.append(row)
    if not rows:
        raise InputError(f"{path}: the table has no rows")
    return as_table(rows)


def _cells(path: Path, text: str) -> tuple[list[str], dict[int, dict[str, str]]]:
    """The header is the first line that names our columns, whatever separates them."""
    nearest: list[str] = []
    for delimiter in ",;\t|":
        reader = csv.reader(
            io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True
        )
        try:
            lines = dict((reader.line_num, [*map(str.strip, cells)]) for cells in reader)  # noqa: C402
        except csv.Error:
            continue
        for start, header in lines.items():
            if set(_REQUIRED) <= set(header):
                return header, _records(
                    path, header, {n: c for n, c in lines.items() if n > start and any(c)}
                )
            nearest = max(nearest, header, key=lambda names: len(set(names) & set(_REQUIRED)))
    missing = ", ".join(name for name in _REQUIRED if name not in nearest)
    raise InputError(f"{path}: not a table of runs: it lacks the columns {missing}")


def _records(
    path: Path, header: list[str], lines: dict[int, list[str]]
) -> dict[int, dict[str, str]]:
    if twice := [name for name in COLUMNS if header.count(name) > 1]:
        raise InputError(f"{path}: the column {twice[0]} appears twice")
    width = max(position for position, name in enumerate(header, start=1) if name)
    for number, cells in lines.items():
        if len(cells) < width or any(cells[len(header) :]):
            raise InputError(
                f"{path}, line {number}: {len(cells)} cells, but the header has {width}"
            )
    return {number: dict(zip(header, cells, strict=False)) for number, cells in lines.items()}


def _decimal_mark(path: Path, records: dict[int, dict[str, str]], numeric: list[str]) -> str:
    seen = {
        mark: (line, record[name])
        for line, record in records.items()
        for name in numeric
        for mark in ".,"
        if mark in record[name]
    }
    if len(seen) > 1:
        examples = " and ".join(f"{cell!r} (line {line})" for line, cell in seen.values())
        raise InputError(
            f"{path}: numbers use both points and commas, as in {examples}. "
            "Save it with no thousands separators"
        )
    return next(iter(seen), ".")


def _text(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def _number(cell: str, decimal: str, name: str, where: str) -> float | None:
    try:
        number = float(cell.replace(decimal, ".").replace("−", "-") or "nan")
    except ValueError:
        raise InputError(f"{where}: {name} is {cell!r}, which is not a number") from None
    if name in _WHOLE and not (
        math.isnan(number) or (number.is_integer() and decimal not in cell[-4:-3])
    ):
        raise InputError(f"{where}: {name} is {cell!r}, which is not a plain whole number")
    return None if math.isnan(number) else number
