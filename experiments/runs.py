"""The table `runs.csv`: its columns, and how it is written and read back."""

import json
import math
import re
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.cells import read_cells
from lshaped import InputError
from lshaped.support.files import write_text

FORMAT_VERSION = 3
SOLVED = ("optimal", "converged")
LOGGED = "logged."  # begins the column of each number that a method logs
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
    *("work", "nodes", "known_optimum", "arithmetic"),  # since version 2; empty in an older table
    *("scenario_solves", "cuts", "master_seconds", "scenario_seconds"),  # since version 3
    *("groups", "first_point", "gap", "rel_gap", "stages", "estimate", "halfwidth"),
    *("de_status", "de_lower_bound", "de_upper_bound"),
]
_TEXT = {"size", "method", "backend", "status", "de_backend", "reason", "options", "ran_method"}
_TEXT |= {"ran_backend", "processor", "versions", "commit", "code", "fingerprint", "date", "run"}
_TEXT |= {"arithmetic", "first_point", "de_status"}
_INTEGER = {"n", "m", "n1", "m1", "N", "seed", "NFE", "NOP", "NIE", "retries", "repeats", "threads"}
_INTEGER |= {"cores", "format_version", "nodes", "scenario_solves", "cuts", "groups", "stages"}
_REQUIRED = [*SETTINGS, "status", "objective", "NIE", "wall", "de_wall"]
# A spreadsheet takes such text for a formula, unless an apostrophe comes first.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def as_table(rows: list[dict[str, Any]]) -> pd.DataFrame:
    logged = sorted({name for row in rows for name in row if name.startswith(LOGGED)})
    table = pd.DataFrame(
        [{"format_version": FORMAT_VERSION} | row for row in rows], columns=[*COLUMNS, *logged]
    )
    for name in table:
        column = table[name]
        table[name] = (
            column.astype(object).fillna("").astype(str)
            if name in _TEXT
            else column.astype("Int64" if name in _INTEGER else float)
        )
    return table


def write_csv(table: pd.DataFrame, path: Path) -> None:
    write_text(path, as_csv(table))


def as_csv(table: pd.DataFrame) -> str:
    guarded = {
        name: table[name].map(lambda text: "'" * bool(_FORMULA.match(text)) + text)
        for name in _TEXT & set(table)
    }
    if "work" in table:  # a count, but read as a float, since a spreadsheet rounds it to 1.2E+11
        guarded["work"] = table.work.round().astype("Int64")
    return table.assign(**guarded).to_csv(index=False, lineterminator="\n")


def read_runs(path: Path) -> pd.DataFrame:
    """Read a table of any version so far, even after a spreadsheet has saved it."""
    cells = read_cells(path, "runs", _REQUIRED, COLUMNS)
    numeric = {name: name for name in cells.header if name in COLUMNS and name not in _TEXT}
    for name in cells.header:
        if name.lower().startswith(LOGGED):
            numeric[name] = LOGGED + name[len(LOGGED) :]
    decimal = cells.decimal_mark([*numeric])
    rows = []
    for line, record in cells.records.items():
        row: dict[str, Any] = {name: _text(record[name]) for name in _TEXT & set(cells.header)}
        for name, column in numeric.items():
            row[column] = cells.number(line, name, decimal, name in _INTEGER)
        if (row.get("format_version") or 0) > FORMAT_VERSION:
            raise InputError(
                f"{path}: format version {row['format_version']:g} needs a later lshaped"
            )
        needed = [*SETTINGS, "NIE", "wall"] if row["status"] in SOLVED else ["status"]
        if empty := [name for name in needed if row[name] in (None, "")]:
            raise InputError(f"{path}, line {line}: {empty[0]} is empty")
        rows.append(row if "gap" in row else _migrated(row))
    if not rows:
        raise InputError(f"{path}: the table has no rows")
    return as_table(rows)


def gaps(row: dict[str, Any]) -> dict[str, float]:
    """The columns `gap` and `rel_gap`, from the bounds. An infeasible or unbounded run has none."""
    lower, upper = row.get("lower_bound"), row.get("upper_bound")
    if lower is None or upper is None or row["status"] in ("infeasible", "unbounded"):
        return {}
    gap = max(upper - lower, 0.0)
    size = max(1.0, abs(lower), abs(upper))
    return {"gap": gap, "rel_gap": gap / size if math.isfinite(gap) else math.inf}


def _migrated(row: dict[str, Any]) -> dict[str, Any]:
    """A row of version 1 or 2, with those of the later columns that follow from it."""
    return row | gaps(row) | {"stages": 2}


def options_of(text: str) -> dict[str, str]:
    """The column `options`, which holds `key=JSON` with a space between, as text by key."""
    options, rest = {}, text.strip()
    while rest:
        key, _, rest = rest.partition("=")
        try:
            end = json.JSONDecoder().raw_decode(rest)[1]
        except ValueError:  # edited by hand
            end = len(rest.partition(" ")[0])
        options[key], rest = rest[:end], rest[end:].lstrip()
    return options


def _text(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
