"""Shadow prices by the user's constraints, some of which became bounds or several rows."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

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
    singletons = converted.singletons
    of_form[:, singletons.rows] = singletons.prices(translation.statement.sign * columns)
    sums = sp.csr_array(
        (np.ones(len(sources.rows)), (sources.rows, sources.entries)),
        (translation.reduction.combination.shape[1], sources.starts[-1]),
    )
    return np.asarray(of_form @ (translation.reduction.combination @ sums))


def constraint_prices(translation: Translation, rows: Array, columns: Array) -> tuple[Names, Array]:
    """Of each entry of the user's inequalities and equalities, for a unit more of its limit."""
    statement, signs = translation.statement, directions(translation)
    listed = np.flatnonzero(signs)
    found = multipliers(translation, rows, columns)[:, listed] * signs[listed]
    names = entry_names(statement.rules)
    return Names.of(names[k] for k in listed), statement.sign * found + 0.0


def publish_dual_values(
    stages: tuple[Translation, Translation], optimum: tuple[Problem, Result] | None
) -> None:
    """Give the constraints a `dual_value`, which is found when one is first read.

    Those of the second stage have a leading scenario axis.
    """
    source = None if optimum is None else _DualValues(stages, *optimum)
    for stage in (1, 0):  # a constraint that both stages list has the first one's
        for number, rule in enumerate(stages[stage].statement.rules):
            if rule.written is not None:
                known = source if rule.kind != "other" else None
                rule.written.dual_variables = [
                    _DualVariable(variable.shape, known, (stage, number, k))
                    for k, variable in enumerate(rule.written.dual_variables)
                ]


@dataclass(eq=False)
class _DualValues:
    stages: tuple[Translation, Translation]
    problem: Problem
    result: Result

    @cached_property
    def _by_rule(self) -> list[list[Array]]:
        found = prices(self.problem, self.result)
        first = multipliers(self.stages[0], found.first_rows[None], found.first_columns[None])[0]
        second = multipliers(self.stages[1], found.second_rows, found.second_columns)
        return [
            np.split(flat + 0.0, stage.sources.starts[1:-1], axis=-1)
            for flat, stage in zip((first, second), self.stages, strict=True)
        ]

    def of(self, stage: int, number: int, k: int) -> Any:
        rule = self.stages[stage].statement.rules[number]
        return rule.dual_values(self._by_rule[stage][number])[k][()]


class _DualVariable(cp.Variable):
    """A later solve by cvxpy itself overwrites its value, as usual."""

    def __init__(
        self, shape: tuple[int, ...], source: _DualValues | None, key: tuple[int, int, int]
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
