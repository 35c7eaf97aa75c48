"""Find the first stage in each scenario's file, by the names in mpi-sppy's list `nonAnts`.

Pyomo leaves a variable out of a file if it is fixed or unused there, but mpi-sppy still lists it.
"""

import re
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lshaped.modelling.blocks.flat import FlatModel
from lshaped.modelling.blocks.stacking import Scenario
from lshaped.smps.text import listed
from lshaped.support.errors import InputError


class Listed(NamedTuple):
    name: str
    path: Path
    model: FlatModel
    first: list[str]


def with_first_stages(files: Sequence[Listed], is_tree: bool = False) -> list[Scenario]:
    """Only in a tree may the files list different names."""
    found = [_columns(each) for each in files]
    everywhere = set(found[0]).intersection(*found)
    holders: dict[str, tuple[FlatModel, int]] = {}  # a file that has the column, and where
    for each, columns in zip(files, found, strict=True):
        for name, column in columns.items():
            if column is not None:
                holders.setdefault(name, (each.model, column))
    scenarios, absent = [], {}
    for each, columns in zip(files, found, strict=True):
        missing = [name for name, column in columns.items() if column is None]
        for name in missing:
            if not holders or not (is_tree or name in everywhere):
                raise _no_column(each.path, name)
            absent[name] = each.path
        added = [holders[name] for name in missing if name in holders]
        model = _with_idle_columns(each.model, added) if added else each.model
        first = [column for column in columns.values() if column is not None]
        scenarios.append(
            Scenario(each.name, model, [*first, *range(each.model.n_columns, model.n_columns)])
        )
    if absent:
        message = (
            f"nonAnts lists {listed(absent)}, which files such as {next(iter(absent.values()))} "
            "lack. Such a variable, which Pyomo found fixed or unused, has no bearing on that file"
        )
        warnings.warn(message, UserWarning, stacklevel=3)
    return scenarios


def columns_by_node(model: FlatModel, nodes: Iterable[list[str]]) -> list[list[int]]:
    """For a model that `with_first_stages` gave, which has all the columns that any file has."""
    numbers = {name: column for column, name in enumerate(model.column_names)}
    spelled = [[_spelled(name, numbers) for name in names] for names in nodes]
    return [[numbers[name] for name in names if name in numbers] for names in spelled]


def _spelled(name: str, numbers: dict[str, int]) -> str:
    return name if name in numbers else _as_pyomo_writes(name)


def _columns(file: Listed) -> dict[str, int | None]:
    """By the name that Pyomo writes. A name that a file only spells differently is refused."""
    numbers = {name: column for column, name in enumerate(file.model.column_names)}
    spelled = [_spelled(name, numbers) for name in file.first]
    columns = {name: numbers.get(name) for name in spelled}
    if None in columns.values():
        others = {_letters(name) for name in numbers if name not in columns}
        for name, column in columns.items():
            if column is None and _letters(name) in others:
                raise _no_column(file.path, name)
    return columns


def _with_idle_columns(model: FlatModel, like: list[tuple[FlatModel, int]]) -> FlatModel:
    """With columns in no row, which have the names and domains of those of other models."""
    widened = model.widened(
        np.array([other.lower[column] for other, column in like]),
        np.array([other.upper[column] for other, column in like]),
    )
    widened.integer[model.n_columns :] = [other.integer[column] for other, column in like]
    names = [other.column_names[column] for other, column in like]
    return replace(widened, column_names=[*model.column_names, *names])


def _no_column(path: Path, name: str) -> InputError:
    return InputError(f"{path} has no column {name!r:.80}, which its nonAnts lists as first stage")


def _as_pyomo_writes(name: str) -> str:
    """x[a,1] stands in a file as x(a_1)."""
    return re.sub(r"[^A-Za-z0-9_()]", "_", name.translate(str.maketrans("[]{}", "()()")))


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name).lower()
