"""What the user calls the columns, the rows and the scenarios of a problem."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lshaped.model.data import Indices
from lshaped.model.listing import Entries
from lshaped.model.problem import Problem


@dataclass(frozen=True, eq=False)
class Naming:
    """The columns of one stage, or its rows, or the scenarios."""

    noun: str
    size: int
    names: Sequence[str] | None
    entries: Entries

    @property
    def shown(self) -> Indices:
        """The positions of the entries that are the user's own, in some scenario."""
        shown = self.entries.shown
        if shown is None:
            return np.arange(self.size)
        return np.flatnonzero(self.entries.ever_shown(self.size)[: self.size])

    @property
    def labels(self) -> Any:
        """Of all entries, as the user gave them: a year is a number. Positions, with no names."""
        if self.names is None:
            return range(self.size)
        return getattr(self.names, "labels", self.names)

    def is_shown(self, scenario: int | None, position: int) -> bool:
        return position < self.size and self.entries.is_shown(scenario, position)

    def label(self, position: int, scenario: int | None = None) -> Any:
        """For one entry out of context, where a bare position would not say what it counts."""
        if scenario is not None and self.entries.own_name is not None:
            return self.entries.own_name(scenario, position)
        if self.names is None or position >= len(self.names):
            return f"{self.noun} {position}"
        label = self.labels[position]
        return label.item() if isinstance(label, np.generic) else label

    def text(self, position: int, scenario: int | None = None) -> str:
        if self.names is not None and position < len(self.names) and scenario is None:
            return self.names[position]
        return str(self.label(position, scenario))


def first_columns(problem: Problem) -> Naming:
    names = problem.first.column_names
    return Naming("column", problem.n_decisions, names, problem.listing.first_columns)


def first_rows(problem: Problem) -> Naming:
    stage = problem.first
    return Naming("row", stage.n_rows, stage.row_names, problem.listing.first_rows)


def second_columns(problem: Problem) -> Naming:
    stage = problem.second
    return Naming("column", stage.n_columns, stage.column_names, problem.listing.second_columns)


def second_rows(problem: Problem) -> Naming:
    stage = problem.second
    return Naming("row", stage.n_rows, stage.row_names, problem.listing.second_rows)


def scenarios(problem: Problem) -> Naming:
    return Naming("scenario", problem.n_scenarios, problem.scenario_names, Entries())
