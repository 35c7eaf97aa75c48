"""Where each row and each column of a flat model goes in a two-stage problem."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lshaped.model.data import Array, Indices, Mask
from lshaped.modelling.blocks.flat import FlatModel, entry_rows

FIRST, LEFT_OUT = -1, -2  # in place of a scenario's number
NO_KEY = -1


@dataclass(frozen=True, eq=False)
class Members:
    """What a reader knows of the columns, or of the rows."""

    scenario: Indices
    key: Indices  # the same for the same variable or constraint in every scenario, or NO_KEY
    heading: Callable[[int], str]  # the name of an entry, without any mention of its scenario


@dataclass(frozen=True, eq=False)
class Placement:
    """The columns, or the rows. A slot is a position in a stage, which all scenarios share."""

    scenario: Indices
    slot: Indices
    first_names: Sequence[str]
    headings: Sequence[str]  # of the second stage's slots
    n_shown: int  # later slots of the second stage are our own additions

    @cached_property
    def first(self) -> Indices:
        return np.flatnonzero(self.scenario == FIRST)

    @cached_property
    def second(self) -> Indices:
        return np.flatnonzero(self.scenario >= 0)

    def table(self, count: int) -> Indices:
        """The entry in each slot of each scenario, or −1 where the scenario has none."""
        table = np.full((count, len(self.headings)), -1)
        table[self.scenario[self.second], self.slot[self.second]] = self.second
        return table

    def gather(self, first: Array, second: Array) -> Array:
        """Values by stage and slot, in the order of the flat model. An entry left out gets 0."""
        values = np.zeros(len(self.scenario))
        values[self.first] = first[self.slot[self.first]]
        values[self.second] = second[self.scenario[self.second], self.slot[self.second]]
        return values


@dataclass(frozen=True, eq=False)
class Blocks:
    model: FlatModel
    count: int  # of the scenarios
    columns: Placement
    rows: Placement


def scenario_range(model: FlatModel, column_scenario: Indices) -> tuple[Indices, Indices]:
    """The lowest and the highest scenario that each row has a column of, or FIRST for none."""
    rows, scenarios = entry_rows(model.matrix), column_scenario[model.matrix.indices]
    highest = np.full(model.n_rows, FIRST)
    np.maximum.at(highest, rows, scenarios)
    lowest = highest.copy()
    np.minimum.at(lowest, rows[scenarios >= 0], scenarios[scenarios >= 0])
    return lowest, highest


def identical_rows(model: FlatModel, chosen: Mask) -> list[list[int]]:
    """The chosen rows, in groups that have the very same entries and bounds."""
    matrix, groups = model.matrix, {}  # type: ignore[var-annotated]
    rows = np.flatnonzero(chosen)
    described = (matrix.indptr[:-1], matrix.indptr[1:], model.row_lower, model.row_upper)
    for row, start, stop, *bounds in zip(
        rows.tolist(), *(each[rows].tolist() for each in described), strict=True
    ):
        entries = matrix.indices[start:stop].tobytes(), matrix.data[start:stop].tobytes()
        groups.setdefault((*entries, *bounds), []).append(row)
    return list(groups.values())


def shared_rows(model: FlatModel, column_scenario: Indices, row_scenario: Indices) -> Indices:
    """For a first-stage row that every scenario repeats, its first copy. For any other row, −1."""
    count = max(column_scenario.max(initial=0), row_scenario.max(initial=0)) + 1
    is_candidate = (scenario_range(model, column_scenario)[1] == FIRST) & (row_scenario >= 0)
    original = np.full(model.n_rows, -1)
    for rows in identical_rows(model, is_candidate):
        by_scenario: dict[int, list[int]] = {}
        for row, scenario in zip(rows, row_scenario[rows].tolist(), strict=True):
            by_scenario.setdefault(scenario, []).append(row)
        if len(by_scenario) == count:
            for copies in zip(*by_scenario.values(), strict=False):
                original[list(copies)] = copies[0]
    return original


def without_repeats(row_scenario: Indices, original: Indices) -> Indices:
    """Move each of the `shared_rows` to the first stage, and leave its other copies out."""
    is_original = original == np.arange(len(original))
    return np.select([is_original, original >= 0], [FIRST, LEFT_OUT], row_scenario)
