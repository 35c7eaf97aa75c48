"""The whole answer of a solve, as labelled pandas tables."""

import os
import warnings
from functools import cached_property

import numpy as np
import pandas as pd

from lshaped.analysis.csv_files import SOLUTION, write_tables
from lshaped.analysis.summary import SHORT_PLAN, no_prices, plan_table, price_tables, spread_table
from lshaped.model.data import Array
from lshaped.model.problem import Problem, require_problem
from lshaped.model.sampling import Draws
from lshaped.solving.answer import Prices, decisions, naming
from lshaped.solving.answer.naming import Naming
from lshaped.solving.answer.pricing import is_small, prices_of, unknown_prices
from lshaped.solving.answer.solved import Solved
from lshaped.solving.front_end import front_end_of
from lshaped.solving.result import Result
from lshaped.support.clock import Stop
from lshaped.support.status import Status
from lshaped.support.tables import Table, as_html, as_plain_text


def solution(problem: Problem | Draws, result: Result, *, threads: int | None = None) -> "Solution":
    """The plan of `result`, what each scenario does with it, and the shadow prices.

    Any result with a plan has a solution, but only an optimal one has prices.
    """
    if isinstance(problem, Draws):
        problem = problem.draw()
    require_problem(problem)
    return Solution(_form_of(problem, result), result, threads)


def _form_of(problem: Problem, result: Result) -> Problem:
    """A solve that resumed an earlier release's checkpoint had that one's auxiliary variables."""
    point = result._warm_start.point if isinstance(result, Result) else None
    if point is None or len(point) == problem.first.n_columns:
        return problem
    forms = front_end_of(problem).earlier_forms()
    return next((form for form in forms if form.first.n_columns == len(point)), problem)


class Solution:
    """Tables in the user's names, units and sense. Prices are found when they are first read.

    A price is the change in the objective for a unit more of a row's active bound. One of the
    second stage is divided by its scenario's probability. Together the prices are an optimal dual
    solution of the extensive form, with any integer variables fixed at their values.
    """

    first: pd.Series  # x by column
    second: pd.DataFrame  # y, with a row for each scenario
    scenarios: pd.DataFrame  # the probability, and the second stage's cost Q_s(x)

    def __init__(self, problem: Problem, result: Result, threads: int | None = None) -> None:
        self._problem, self._result, self._threads = problem, result, threads
        found = decisions(problem, result, threads)
        self._point = found.x
        self.first = _series(found.x, naming.first_columns(problem), "value")
        self.second = self._frame(found.y, naming.second_columns(problem))
        self.scenarios = pd.DataFrame(
            {"probability": problem.probabilities, "cost": found.costs}, self.second.index
        )

    @cached_property
    def first_prices(self) -> pd.Series:
        rows, columns = self._prices.first_rows[None], self._prices.first_columns[None]
        if own := front_end_of(self._problem).constraint_prices(0, rows, columns):
            return pd.Series(own[1][0], list(own[0]), name="price")
        return _series(self._prices.first_rows, naming.first_rows(self._problem), "price")

    @cached_property
    def second_prices(self) -> pd.DataFrame:
        rows, columns = self._prices.second_rows, self._prices.second_columns
        if own := front_end_of(self._problem).constraint_prices(1, rows, columns):
            return pd.DataFrame(own[1], self.second.index, list(own[0]))
        return self._frame(self._prices.second_rows, naming.second_rows(self._problem))

    @cached_property
    def first_reduced_costs(self) -> pd.Series:
        """The prices of the first-stage variables' own bounds."""
        columns = naming.first_columns(self._problem)
        return _series(columns.entries.known(self._prices.first_columns), columns, "price")

    @cached_property
    def second_reduced_costs(self) -> pd.DataFrame:
        """The prices of the second-stage variables' own bounds."""
        columns = naming.second_columns(self._problem)
        return self._frame(columns.entries.known(self._prices.second_columns), columns)

    def to_csv(self, folder: str | os.PathLike[str]) -> None:
        """Write first, first_prices, second, second_prices and scenarios, each to NAME.csv."""
        write_tables(folder, {name: getattr(self, name) for name in SOLUTION}, SOLUTION)

    def __repr__(self) -> str:
        return as_plain_text(self._tables())

    def _repr_html_(self) -> str:
        """For a notebook."""
        return as_html(self._tables())

    def _tables(self) -> list[Table]:
        columns = naming.first_columns(self._problem)
        plan = {columns.text(j): self._point[j] for j in columns.shown.tolist()}
        return [plan_table(plan, SHORT_PLAN), *details_of(self)]

    @cached_property
    def _prices(self) -> Prices:
        reason = f"the solve ended in {self._result.status}"
        if self._result.status == Status.OPTIMAL:
            try:
                return prices_of(Solved(self._problem, self._result, self._threads))
            except Stop as stop:
                reason = stop.message
        warnings.warn(f"the prices are NaN, since {reason}", RuntimeWarning, stacklevel=5)
        return unknown_prices(self._problem)

    def _frame(self, values: Array, columns: Naming) -> pd.DataFrame:
        """An entry that a scenario does not have is NaN."""
        shown = columns.entries.shown
        if shown is not None:
            values = np.where(shown, values, np.nan)[:, columns.shown]
        index = _index(naming.scenarios(self._problem))
        return pd.DataFrame(values, index, _index(columns), copy=False)


def details_of(solution: Solution) -> list[Table]:
    """The summary below the plan. A look at a large problem starts no search for its prices."""
    problem, x = solution._problem, solution._point
    spread = spread_table(problem, x, solution.scenarios["cost"].to_numpy())
    if solution._result.status != Status.OPTIMAL:
        return [spread, no_prices(f"none, since the solve ended in {solution._result.status}")]
    if not (is_small(problem) or "_prices" in vars(solution)):
        return [spread, no_prices("found when first_prices or second_prices is first read")]
    if np.isnan(solution._prices.first_columns).any():
        return [spread, no_prices("none, since no solver could find them")]
    return [spread, *price_tables(problem, x, solution._prices)]


def _series(values: Array, axis: Naming, name: str) -> pd.Series:
    return pd.Series(values[axis.shown], _index(axis), name=name)


def _index(axis: Naming) -> pd.Index:
    labels = axis.labels
    if not isinstance(labels, pd.Index):
        labels = pd.Index(labels, tupleize_cols=False)
    return labels.copy() if len(axis.shown) == len(labels) else labels[axis.shown]
