"""Shadow prices by the user's constraints, some of which became bounds or several rows."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import cvxpy as cp
import numpy as np

from lshaped.model.data import Array
from lshaped.model.labels import Names
from lshaped.model.problem import Problem
from lshaped.modelling.cvxpy.naming import entry_names
from lshaped.modelling.cvxpy.orientation import directions, row_signs
from lshaped.modelling.cvxpy.translation import Translation
from lshaped.solving.answer import prices
from lshaped.solving.result import Result


def multipliers(translation: Translation, rows: Array, columns: Array) -> Array:
    """Of the rules' entries, with cvxpy's signs. All three arrays have a row for each scenario."""
    converted, sources, count = translation.converted, translation.sources, len(rows)
    of_form = np.zeros((count, len(converted.kept)))
    signs = translation.statement.sign * row_signs(translation)
    of_form[:, converted.kept] = (signs * rows)[:, : converted.kept.sum()]
    # A column's price goes to the first row that gives its active bound.
    bounds, stage, unpaid = converted.bounds, converted.stage, translation.statement.sign * columns
    for k, (row, column) in enumerate(zip(bounds.rows, bounds.columns, strict=True)):
        coefficient = bounds.coefficients[k]
        bound = (stage.lower if coefficient > 0 else stage.upper).entry(column)
        share = unpaid[:, column] / coefficient
        pays = (bounds.right.entry(k) / coefficient == bound) & ~(share < 0)
        of_form[pays, row], unpaid[pays, column] = share[pays], 0.0
    of_entries = np.zeros((count, sources.starts[-1]))
    np.add.at(of_entries.T, sources.entries, of_form.T[sources.rows])
    return of_entries


def constraint_prices(translation: Translation, rows: Array, columns: Array) -> tuple[Names, Array]:
    """Of each entry of the user's inequalities and equalities, for a unit more of its limit."""
    statement, signs = translation.statement, directions(translation)
    listed = np.flatnonzero(signs)
    found = multipliers(translation, rows, columns)[:, listed] * signs[listed]
    names = entry_names(statement.rules)
    return Names.of(names[k] for k in listed), statement.sign * found + 0.0


def publish_dual_values(first: Translation, optimum: tuple[Problem, Result] | None) -> None:
    """Give the first stage's constraints a `dual_value`, which is found when one is first read."""
    source = None if optimum is None else _DualValues(first, *optimum)
    for number, rule in enumerate(first.statement.rules):
        if rule.written is not None:
            known = source if rule.kind != "other" else None
            rule.written.dual_variables = [
                _DualVariable(variable.shape, known, (number, k))
                for k, variable in enumerate(rule.written.dual_variables)
            ]


@dataclass(eq=False)
class _DualValues:
    first: Translation
    problem: Problem
    result: Result

    @cached_property
    def _by_rule(self) -> list[Array]:
        found = prices(self.problem, self.result)
        flat = multipliers(self.first, found.first_rows[None], found.first_columns[None])[0]
        return np.split(flat + 0.0, self.first.sources.starts[1:-1])

    def of(self, number: int, k: int) -> Any:
        return self.first.statement.rules[number].dual_values(self._by_rule[number])[k][()]


class _DualVariable(cp.Variable):
    """A later solve by cvxpy itself overwrites its value, as usual."""

    def __init__(
        self, shape: tuple[int, ...], source: _DualValues | None, key: tuple[int, int]
    ) -> None:
        super().__init__(shape)
        self._source, self._key = source, key

    def save_value(self, val: Any, sparse_path: bool = False) -> None:
        self._source = None
        super().save_value(val, sparse_path)

    @property
    def value(self) -> Any:
        if self._source is not None:
            self.save_value(self._source.of(*self._key))
        return self._value

    @value.setter
    def value(self, value: Any) -> None:
        self.save_value(value)
