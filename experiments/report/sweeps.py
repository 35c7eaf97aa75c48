"""Read the tables of a report, and find out which are versions of the same sweep."""

import re
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.cells import read_cells
from experiments.compare.rules import matched
from experiments.design import Design
from experiments.runs import read_runs
from lshaped import InputError
from lshaped.support.text import printable

_NUMBERS = ("iteration", "lower_bound", "upper_bound", "wall")  # the columns of history.csv


@dataclass(frozen=True, eq=False)
class Version:
    """A sweep at one commit."""

    paths: list[Path]  # of its table, or of those that were merged
    runs: pd.DataFrame

    @property
    def commit(self) -> str:
        """In short, with a + where the code had changes that were not committed."""
        commit = self.runs.commit.iloc[-1]
        return "" if commit == "unknown" else commit[:7] + "+" * commit.endswith("-dirty")

    @property
    def date(self) -> str:
        return self.runs.date.max()


@dataclass(frozen=True, eq=False)
class Sweep:
    name: str  # safe in the name of a file
    title: str
    versions: list[Version]  # the oldest first
    introduction: str = ""
    with_figures: bool = True
    conclusions: tuple[str, ...] = ()
    names: Mapping[str, str] = field(default_factory=dict)  # for its methods or solvers

    @property
    def latest(self) -> Version:
        return self.versions[-1]

    @cached_property
    def design(self) -> Design:
        return Design.of(self.latest.runs, self.names)

    def history(self) -> pd.DataFrame:
        """The bounds at each iteration, if they lie beside the table. Version 1 has no `wall`."""
        rows = []
        for path in {table.with_name("history.csv"): None for table in self.latest.paths}:
            try:
                rows += _iterations_in(path) if path.exists() else []
            except InputError as error:
                print(printable(f"warning: the bounds are not drawn. {error}"), file=sys.stderr)
        return pd.DataFrame(rows, columns=["run", *_NUMBERS]).astype(dict.fromkeys(_NUMBERS, float))


def _iterations_in(path: Path) -> list[dict[str, Any]]:
    cells = read_cells(path, "iterations", ["run", *_NUMBERS[:-1]], _NUMBERS)
    present = [name for name in _NUMBERS if name in cells.header]
    decimal = cells.decimal_mark(present)
    return [
        {"run": record["run"]} | {name: cells.number(line, name, decimal) for name in present}
        for line, record in cells.records.items()
    ]


def read_sweeps(paths: Sequence[Path]) -> list[Sweep]:
    groups: list[list[Version]] = []
    for path in _files(paths):
        for version in _versions_in(path):
            group = next((each for each in groups if _are_alike(each[-1], version)), None)
            if group is None:
                groups.append([version])
            else:
                group.append(version)
    sweeps: list[Sweep] = []
    for group in groups:
        versions = sorted(group, key=lambda version: version.date)
        path = versions[-1].paths[0].resolve()
        title = path.parent.name if path.stem == "runs" else path.stem
        sweeps.append(Sweep(_free_name(title, [each.name for each in sweeps]), title, versions))
    return sweeps


def merged(paths: Sequence[Path]) -> Sweep:
    """Several tables as one sweep. Of runs with the same settings, the latest counts."""
    files = _files(paths)
    if not files:
        raise InputError("name at least one table")
    versions = [version for path in files for version in _versions_in(path)]
    versions.sort(key=lambda version: version.date)
    # A table's own runs keep their labels apart, so only repeats across tables are dropped.
    labels = [label for runs in matched(*(each.runs for each in versions)) for label in runs]
    every = pd.concat([each.runs for each in versions], ignore_index=True)
    runs = every[~pd.Index(labels).duplicated(keep="last")]
    repeats = len(every) - len(runs)
    notes = [
        f"These are the runs of {len(files)} tables." * (len(files) > 1),
        f"A later run with the same settings has replaced {repeats} of them." * bool(repeats),
        "They come from different processors, so their times do not compare."
        * (runs.processor.nunique() > 1),
    ]
    return Sweep("merged", "merged", [Version(files, runs)], " ".join(filter(None, notes)))


def _files(paths: Sequence[Path]) -> list[Path]:
    files = [path / "runs.csv" if path.is_dir() else path for path in paths]
    return [*{file.resolve(): file for file in files}.values()]


def _versions_in(path: Path) -> list[Version]:
    """One table may hold several commits' runs of the same settings, one after another."""
    table = read_runs(path)
    parts = [Version([path], runs) for _, runs in table.groupby("commit", sort=False)]
    are_versions = len(parts) > 1 and all(map(_are_alike, parts, parts[1:]))
    return parts if are_versions else [Version([path], table)]


def _are_alike(one: Version, other: Version) -> bool:
    """Whether at least half of the larger one's runs have a match in the other."""
    ours, theirs = matched(one.runs, other.runs)
    return 2 * len(ours.keys() & theirs.keys()) >= max(len(ours), len(theirs))


def _free_name(title: str, taken: list[str]) -> str:
    stem = re.sub(r"[^a-z0-9]+", "_", title.lower()).strip("_")[:60] or "sweep"
    names = (stem, *(f"{stem}_{number}" for number in range(2, len(taken) + 2)))
    return next(name for name in names if name not in taken)
