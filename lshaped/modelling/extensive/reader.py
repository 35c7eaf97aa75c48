"""`read_extensive`, and the problem that it returns."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fnmatch import translate
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from lshaped.model.data import Indices, Mask
from lshaped.model.problem import Problem
from lshaped.model.stage import assign
from lshaped.modelling.blocks.alignment import align, in_one_block, is_wasteful
from lshaped.modelling.blocks.assembly import assemble
from lshaped.modelling.blocks.flat import FlatModel, sound
from lshaped.modelling.blocks.placement import (
    FIRST,
    LEFT_OUT,
    Blocks,
    Members,
    Placement,
    identical_rows,
    scenario_range,
)
from lshaped.modelling.blocks.weighted import recovered_weights, unweighted
from lshaped.modelling.extensive.copies import Copies
from lshaped.modelling.extensive.graph import Components, Graph
from lshaped.modelling.extensive.grouping import Grouping, group
from lshaped.modelling.extensive.labels import keyed
from lshaped.modelling.extensive.search import find_first_stage
from lshaped.modelling.files import read_model
from lshaped.smps.integrality import Relax, require_options
from lshaped.smps.text import listed
from lshaped.support.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from lshaped.solving.result import Result

# Blocks that we found ourselves are taken for scenarios only if padding grows them less than this.
# Padding can at most double two blocks, and many a model falls in two by chance.
_ALIKE, _ALIKE_PAIR = 3.0, 1.4


@dataclass(frozen=True, init=False, eq=False, repr=False)
class ExtensiveProblem(Problem):
    _file_columns: Sequence[str]
    _targets: Indices  # where each of the file's columns went, when copies were merged
    _columns: Placement

    def values(self, result: Result) -> pd.Series:
        """Every column of the file under its own name, with its value for the plan of `result`."""
        import pandas as pd

        from lshaped.solving.answer import decisions

        found = decisions(self, result)
        values = self._columns.gather(found.x, found.y)[self._targets]
        return pd.Series(values, list(self._file_columns), name="value")


@dataclass(frozen=True, eq=False)
class _Split:
    model: FlatModel  # with its copies merged
    targets: Indices
    grouping: Grouping

    def relaxed(self, relax: Relax) -> _Split:
        return replace(self, model=self.model.relaxed(relax, self.grouping.scenario == FIRST))


def read_extensive(
    path: str | os.PathLike[str],
    first: Iterable[str] | str | None = None,
    *,
    sense: str | None = None,
    relax: Relax = False,
) -> ExtensiveProblem:
    """Read a whole deterministic equivalent from one LP or MPS file.

    Args:
        first: the names of the first-stage columns, in which * and ? are wildcards. With None,
            the split is searched for, and a warning says what was found.
        sense: "min" or "max", whatever the file says.
        relax: True makes all integer columns continuous, and "recourse" those of the scenarios.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must name one LP or MPS file, not {path!r}")
    require_options(sense, relax)
    model = read_model(Path(path), sense)
    copies = Copies(model)
    is_first = _found(copies) if first is None else _named(model, first, path)
    split = _split(copies, is_first, path).relaxed(relax)
    columns, rows = _members(split)
    blocks, growth = align(split.model, split.grouping.count, columns, rows)

    scenarios, weights = None, np.ones(1)
    is_trusted = first is not None or growth <= (_ALIKE_PAIR if blocks.count == 2 else _ALIKE)
    if blocks.count > 1 and is_trusted and not is_wasteful(blocks, growth):
        weights = recovered_weights(blocks)
        scenarios = unweighted(blocks, weights)
    if scenarios is None and first is not None:
        weights = np.ones(1)
        scenarios = unweighted(in_one_block(split.model, columns, rows), weights)
    if scenarios is None:
        split, weights = _split(copies, None, path).relaxed(relax), np.ones(1)
        scenarios = in_one_block(split.model, *_members(split))

    names = split.grouping.names if scenarios.count > 1 else None
    problem = assemble(ExtensiveProblem, scenarios, weights, names)
    own = {"_file_columns": model.column_names, "_targets": split.targets}
    assign(problem, {**own, "_columns": scenarios.columns})
    _report(path, scenarios, was_named=first is not None)
    return problem


def _named(model: FlatModel, first: Iterable[str] | str, path: object) -> Mask:
    patterns = (
        list(first) if isinstance(first, Iterable) and not isinstance(first, str) else [first]
    )
    if not patterns or not all(isinstance(pattern, str) for pattern in patterns):
        raise InputError(f"first must list the names of the first-stage columns, not {first!r}")
    names = model.column_names
    numbers = {name: column for column, name in enumerate(names)}
    is_first = np.zeros(model.n_columns, bool)
    for pattern in map(str, patterns):
        # Writers turn x[1] into x(1), so that a user may well give the name from before.
        spellings = (pattern, pattern.replace("[", "(").replace("]", ")"))
        found = next(filter(None, (_matching(each, numbers) for each in spellings)), None)
        if found is None:
            raise InputError(
                f"{path}: no column matches {pattern!r} in first. "
                f"The file has {listed(names)}. Only * and ? are wildcards"
            )
        is_first[found] = True
    return is_first


def _matching(pattern: str, numbers: dict[str, int]) -> list[int]:
    if "*" not in pattern and "?" not in pattern:
        return [numbers[pattern]] if pattern in numbers else []
    matches = re.compile(translate(pattern.replace("[", "[[]"))).match
    return [column for name, column in numbers.items() if matches(name)]


def _found(copies: Copies) -> Mask | None:
    everything = np.ones(copies.model.n_columns, bool)
    model, targets = copies.merged(everything, everything)
    is_first = find_first_stage(model)
    return None if is_first is None else is_first[targets]


def _split(copies: Copies, is_first: Mask | None, path: object) -> _Split:
    """With None, the whole model is the first stage."""
    size = copies.model.n_columns
    if is_first is None or is_first.all():
        return _Split(copies.model, np.arange(size), Grouping(np.full(size, FIRST), 1, 1.0))
    is_tied = copies.of(is_first) & (copies.family_size > 1)
    split = _merged_split(copies, is_first, is_tied)
    # Two tied columns are each other's copies only if there are two scenarios.
    if split.grouping.count != 2 and (is_tied & (copies.family_size == 2)).any():
        split = _merged_split(copies, is_first, is_tied & (copies.family_size > 2))
    where = f"{path}: the copies of the first stage disagree"
    return replace(split, model=sound(split.model, where))


def _merged_split(copies: Copies, is_first: Mask, is_merged: Mask) -> _Split:
    model, targets = copies.merged(is_merged, is_first)
    components = Components(Graph.of(model), np.bincount(targets, is_first) > 0)
    if not components.count:
        return _Split(model, targets, Grouping(components.of_column, 1, 1.0))
    return _Split(model, targets, group(components, model.column_names))


def _members(split: _Split) -> tuple[Members, Members]:
    model, grouping = split.model, split.grouping
    of_row = scenario_range(model, grouping.scenario)[1]
    if grouping.count > 1:  # each scenario may have brought its own copy of a first-stage row
        for rows in identical_rows(model, of_row == FIRST):
            if len(rows) > 2 or len(rows) == grouping.count:
                of_row[rows[1:]] = LEFT_OUT
    return (
        keyed(model.column_names, grouping.scenario, grouping.labels),
        keyed(model.row_names, of_row, grouping.labels),
    )


def _report(path: object, blocks: Blocks, was_named: bool) -> None:
    if blocks.count == 1:
        advice = "Check that first names all of" if was_named else "If it has scenarios, name"
        note = f"found no useful split, so the model is solved whole. {advice} its first stage"
    elif not was_named:
        names = blocks.columns.first_names
        note = (
            f"found {blocks.count} scenarios, with the first stage {listed(names)}. "
            "To choose it yourself, give first (--first)"
        )
    else:
        return
    warnings.warn(f"{path}: {note}", UserWarning, stacklevel=3)
