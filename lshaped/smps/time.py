"""The time file, which says which rows and columns of the core are in the second stage."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lshaped.model.data import Mask
from lshaped.smps.core import Core
from lshaped.smps.text import Line, Source
from lshaped.support.errors import InputError

_NO_STAGE = -1


@dataclass(frozen=True)
class Split:
    second_rows: Mask
    second_columns: Mask
    period: str  # the second stage's name


def read_time(path: Path, core: Core) -> Split:
    source = Source(path, ("PERIODS", "ROWS", "COLUMNS"), names=core.names)
    split = source.parse(lambda lines: _parse(path, lines, core))
    if split.second_columns.all() or not split.second_columns.any():
        raise InputError(f"{path}: each of the two stages needs at least one column")
    _require_two_stage_structure(core, split)
    return split


def _parse(path: Path, lines: Iterator[Line], core: Core) -> Split:
    sections: dict[str, list[Line]] = {"PERIODS": [], "ROWS": [], "COLUMNS": []}
    section = None
    for line in lines:
        keyword = "COLUMNS" if line.keyword == "COLS" else line.keyword
        if keyword in sections and (
            len(line.fields) == 1 or (keyword == "PERIODS" and not section)
        ):
            section = keyword
        elif section:
            sections[section].append(line)
        elif keyword not in ("TIME", "NAME"):
            raise line.error(f"expected PERIODS, not {line.excerpt}")
    periods = sections["PERIODS"]
    if len(periods) > 2:
        raise periods[2].error(
            f"the problem has {len(periods)} stages, and only two stages are supported"
        )
    if len(periods) < 2:
        cause = f"two stages are needed, but PERIODS lists {len(periods)}"
        raise periods[0].error(cause) if periods else InputError(f"{path}: {cause}")
    if sections["ROWS"] or sections["COLUMNS"]:
        return _explicit(sections, core)
    return _implicit(periods, core)


def _implicit(periods: list[Line], core: Core) -> Split:
    """Period 1's row is often the objective, so only period 2's markers decide."""
    for line in periods:
        if len(line.fields) < 2:
            raise line.error("expected the first column, the first row and the name of a period")
        core.column(line.fields[0], line)
        core.row(line.fields[1], line)
    first_column = core.columns[periods[1].fields[0]]
    first_row = core.rows_before[periods[1].fields[1]]
    return Split(
        np.arange(len(core.row_names)) >= first_row,
        np.arange(len(core.columns)) >= first_column,
        " ".join(periods[1].fields[2:]),
    )


def _explicit(sections: dict[str, list[Line]], core: Core) -> Split:
    periods = [" ".join(line.fields) for line in sections["PERIODS"]]
    masks = []
    for section, names, find in (
        ("ROWS", core.row_names, core.row),
        ("COLUMNS", [*core.columns], core.column),
    ):
        stages = np.full(len(names), _NO_STAGE)
        for line in sections[section]:
            position, period = find(line.fields[0], line), " ".join(line.fields[1:])
            if period not in periods:
                raise line.error(
                    f"unknown period {period!r}: PERIODS lists {' and '.join(periods)}"
                )
            if position >= 0:
                if stages[position] not in (_NO_STAGE, periods.index(period)):
                    raise line.error(f"{line.fields[0]!r} is listed in both periods")
                stages[position] = periods.index(period)
        if np.any(stages == _NO_STAGE):
            last = (sections[section] or sections["PERIODS"])[-1]
            raise last.error(f"{section} gives no period for {names[int(np.argmin(stages))]!r}")
        masks.append(stages == 1)
    return Split(masks[0], masks[1], periods[1])


def _require_two_stage_structure(core: Core, split: Split) -> None:
    names = [*core.columns]
    for (row, column), (value, line) in core.entries.items():
        if row >= 0 and value and split.second_columns[column] and not split.second_rows[row]:
            raise line.error(
                f"the second-stage column {names[column]!r} appears in "
                f"the first-stage row {core.row_names[row]!r}"
            )
    for (first, second), (value, line) in core.hessian.items():
        if value and split.second_columns[first] != split.second_columns[second]:
            raise line.error(
                f"the quadratic term of {names[first]!r} and {names[second]!r} "
                "lies across the stages"
            )
