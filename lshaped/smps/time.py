"""The time file, which says which rows and columns of the core belong to each stage."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from lshaped.model.data import Indices
from lshaped.smps.core import OBJECTIVE, Core
from lshaped.smps.laws import Target
from lshaped.smps.text import Line, Source
from lshaped.support.errors import InputError

_NO_STAGE = -1


@dataclass(frozen=True)
class Split:
    rows: Indices  # the stage of each, counted from 0
    columns: Indices
    periods: tuple[str, ...]  # the stages' names

    @property
    def n_stages(self) -> int:
        return len(self.periods)

    def stage_named(self, period: str) -> int | None:
        return self._stages.get(period, self._stages.get(period.upper()))

    def stage_of(self, target: Target) -> int:
        """A cost or a bound has its column's stage, and the objective's constant the first."""
        if target.kind in ("entry", "rhs", "range") and target.row != OBJECTIVE:
            return int(self.rows[target.row])
        return 0 if target.kind == "rhs" else int(self.columns[target.column])

    @cached_property
    def _stages(self) -> dict[str, int]:
        exact = {name: stage for stage, name in enumerate(self.periods) if name}
        return {name.upper(): stage for name, stage in exact.items()} | exact


def read_time(path: Path, core: Core) -> Split:
    source = Source(path, ("PERIODS", "ROWS", "COLUMNS"), names=core.names)
    split = source.parse(lambda lines: _parse(path, lines, core))
    if len(np.unique(split.columns)) < split.n_stages:
        raise InputError(f"{path}: each of the {split.n_stages} stages needs at least one column")
    _require_staircase(core, split)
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
    if len(periods) < 2:
        cause = f"at least two stages are needed, but PERIODS lists {len(periods)}"
        raise periods[0].error(cause) if periods else InputError(f"{path}: {cause}")
    if sections["ROWS"] or sections["COLUMNS"]:
        return _explicit(sections, core)
    return _implicit(periods, core)


def _implicit(periods: list[Line], core: Core) -> Split:
    """Period 1's row is often the objective, so only the later periods' markers decide."""
    for line in periods:
        if len(line.fields) < 2:
            raise line.error("expected the first column, the first row and the name of a period")
        core.column(line.fields[0], line)
        core.row(line.fields[1], line)
    columns = [core.columns[line.fields[0]] for line in periods[1:]]
    rows = [core.rows_before[line.fields[1]] for line in periods[1:]]
    for at in np.flatnonzero((np.diff(columns) < 0) | (np.diff(rows) < 0)):
        raise periods[at + 2].error("this period begins earlier in the core than the one before it")
    return Split(
        np.searchsorted(rows, np.arange(len(core.row_names)), side="right"),
        np.searchsorted(columns, np.arange(len(core.columns)), side="right"),
        tuple(" ".join(line.fields[2:]) for line in periods),
    )


def _explicit(sections: dict[str, list[Line]], core: Core) -> Split:
    periods = [" ".join(line.fields) for line in sections["PERIODS"]]
    stage_of = {period: stage for stage, period in enumerate(periods)}
    found = []
    for section, names, find in (
        ("ROWS", core.row_names, core.row),
        ("COLUMNS", [*core.columns], core.column),
    ):
        stages = np.full(len(names), _NO_STAGE)
        for line in sections[section]:
            position, period = find(line.fields[0], line), " ".join(line.fields[1:])
            if period not in stage_of:
                raise line.error(
                    f"unknown period {period!r}: PERIODS lists {' and '.join(periods)}"
                )
            if position >= 0:
                if stages[position] not in (_NO_STAGE, stage_of[period]):
                    raise line.error(f"{line.fields[0]!r} is listed in two periods")
                stages[position] = stage_of[period]
        if np.any(stages == _NO_STAGE):
            last = (sections[section] or sections["PERIODS"])[-1]
            raise last.error(f"{section} gives no period for {names[int(np.argmin(stages))]!r}")
        found.append(stages)
    return Split(found[0], found[1], tuple(periods))


def too_early(core: Core, split: Split, row: int, column: int) -> str:
    """What is wrong with an entry whose row comes before its column."""
    return (
        f"the {_ordinal(split.columns[column])} column {[*core.columns][column]!r} appears in "
        f"the {_ordinal(split.rows[row])} row {core.row_names[row]!r}"
    )


def _ordinal(stage: int) -> str:
    return ("first-stage", "second-stage")[stage] if stage < 2 else f"period-{stage + 1}"


def _require_staircase(core: Core, split: Split) -> None:
    names = [*core.columns]
    for (row, column), (value, line) in core.entries.items():
        if row >= 0 and value and split.columns[column] > split.rows[row]:
            raise line.error(too_early(core, split, row, column))
    for (first, second), (value, line) in core.hessian.items():
        if value and split.columns[first] != split.columns[second]:
            raise line.error(
                f"the quadratic term of {names[first]!r} and {names[second]!r} "
                "lies across the stages"
            )
