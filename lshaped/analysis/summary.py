"""The answer at a glance: the plan, the spread of the scenarios' costs, and the binding rows."""

from collections.abc import Mapping, Sequence

import numpy as np

from lshaped.backends.formulations import stage_program
from lshaped.model.data import Array, Indices
from lshaped.model.problem import Problem
from lshaped.solving.answer import Prices, naming
from lshaped.solving.answer.solved import stage_costs
from lshaped.solving.front_end import front_end_of
from lshaped.support.tables import Table

SHORT_PLAN = 20  # variables. A longer one is shown without its zeros
_MOST_ROWS = 10  # in a table of prices
_ROUNDING = 1e-9  # of the largest value
# An interior-point solver leaves a variable this far from 0: relative to the largest, and in all.
_NEAR_ZERO, _NEAR_ZERO_LIMITS = 1e-7, (1e-9, 1e-6)
_AT_BOUND = 1e-6  # relative to a row's terms
_IDLE_PRICE = 1e-6  # of the largest: an interior-point solver gives no exact zeros
_QUANTILES = {"lowest": 0.0, "5%": 0.05, "median": 0.5, "95%": 0.95, "highest": 1.0}


def plan_table(plan: Mapping[str, float], most: int | None = None) -> Table:
    noise = np.clip(_NEAR_ZERO * max(map(abs, plan.values()), default=0.0), *_NEAR_ZERO_LIMITS)
    values = {name: value if abs(value) > noise else 0.0 for name, value in plan.items()}
    shown = [(name, value) for name, value in values.items() if value or len(plan) <= SHORT_PLAN]
    zeros, left_out = len(plan) - len(shown), len(shown[most:]) if most else 0
    title = "first stage" + (f" (the other {zeros} are 0)" if zeros else "")
    rows = [(name, _number(value)) for name, value in shown[:most]]
    return Table([title], rows, f"and {left_out:,} more" if left_out else "")


def spread_table(problem: Problem, x: Array, costs: Array) -> Table:
    """`x` has any auxiliary variables, and `costs` are those of the second stage."""
    noun = "cost" if problem.sense == "min" else "value"
    count = problem.n_scenarios
    title = f"{noun} over {count:,} scenario" + "s" * (count > 1)
    if np.isnan(costs).any():
        return Table([title], note="unknown, since no solver could solve one of them")
    likely = problem.probabilities > 0
    costs, weights = costs[likely], problem.probabilities[likely]
    quantiles = np.quantile(costs, [*_QUANTILES.values()], weights=weights, method="inverted_cdf")
    figures = {
        "mean": weights @ costs / weights.sum(),
        **dict(zip(_QUANTILES, quantiles, strict=True)),
    }
    first_cost = problem.constant + stage_costs(problem.first, x[None])[0]
    noise = _ROUNDING * (abs(first_cost) + np.abs(costs[np.isfinite(costs)]).max(initial=0.0))
    rows = [
        (name, _number(cost, noise), _number(first_cost + cost, noise))
        for name, cost in figures.items()
    ]
    return Table([title, "second stage", "both stages"], rows)


def price_tables(problem: Problem, x: Array, prices: Prices) -> list[Table]:
    """One for each stage that has rows, or constraints of a modelling layer in their place."""
    every = (prices.first_rows, prices.first_columns, prices.second_rows, prices.second_columns)
    idle = _IDLE_PRICE * max(np.abs(each[np.isfinite(each)]).max(initial=0.0) for each in every)
    front_end, tables = front_end_of(problem), []
    if own := front_end.constraint_prices(0, prices.first_rows[None], prices.first_columns[None]):
        tables.append(_first_constraints(own[0], own[1][0], idle))
    elif len(naming.first_rows(problem).shown):
        tables.append(_first_rows(problem, x, prices.first_rows, idle))
    rows = naming.second_rows(problem)
    names, second = front_end.constraint_prices(1, prices.second_rows, prices.second_columns) or (
        [rows.text(i) for i in rows.shown.tolist()],
        prices.second_rows[:, rows.shown],
    )
    if len(names):
        tables.append(_second_rows(names, problem.probabilities, second, idle))
    if tables and problem.has_integers:
        tables.append(no_prices("are those with the integer variables fixed at their values"))
    return tables


def no_prices(reason: str) -> Table:
    return Table(["prices"], note=reason)


def _first_rows(problem: Problem, x: Array, prices: Array, idle: float) -> Table:
    first, names = stage_program(problem.first), naming.first_rows(problem)
    lower, upper, activity = first.row_lower, first.row_upper, first.matrix @ x
    at_lower = activity - lower < upper - activity
    bounds = np.where(at_lower, lower, upper)
    is_tight = np.abs(activity - bounds) <= _AT_BOUND * (abs(first.matrix) @ np.abs(x))
    # Within the tolerance of the solve, a plan may stop just short of a row that has a price.
    binding = (is_tight | (np.abs(prices) > idle)) & ~first.conic_rows()
    signs = np.where(lower == upper, "=", np.where(at_lower, ">=", "<="))
    shown, note = _dearest(names.shown[binding[names.shown]], prices)
    noise = _ROUNDING / _IDLE_PRICE * idle
    rows = [
        (names.text(i), f"{signs[i]} {_number(bounds[i])}", _number(prices[i], noise))
        for i in shown.tolist()
    ]
    return Table(["binding rows, first stage", "bound", "price"], rows, note)


def _first_constraints(names: Sequence[str], prices: Array, idle: float) -> Table:
    shown, note = _dearest(np.flatnonzero(np.abs(prices) > idle), prices)
    rows = [(names[i], _number(prices[i])) for i in shown.tolist()]
    return Table(["binding rows, first stage", "price"], rows, note)


def _second_rows(names: Sequence[str], probabilities: Array, prices: Array, idle: float) -> Table:
    """The mean price is what a unit more in every scenario does to the objective."""
    prices, weights = prices[probabilities > 0], probabilities[probabilities > 0]
    chances, means = weights @ (np.abs(prices) > idle), weights @ prices
    shown, note = _dearest(np.flatnonzero(chances), means)
    noise = _ROUNDING / _IDLE_PRICE * idle
    rows = [(names[i], f"{chances[i]:.3g}", _number(means[i], noise)) for i in shown.tolist()]
    return Table(["binding rows, second stage", "probability", "mean price"], rows, note)


def _dearest(rows: Indices, prices: Array) -> tuple[Indices, str]:
    """As many as a table holds, and a note on the rest."""
    if len(rows) <= _MOST_ROWS:
        return rows, "" if len(rows) else "none"
    dearest = rows[np.argsort(-np.abs(prices[rows]), kind="stable")[:_MOST_ROWS]]
    return dearest, f"and {len(rows) - _MOST_ROWS:,} more, at prices no larger"


def _number(value: float, noise: float = 0.0) -> str:
    """Seven digits, but a sum of money in the millions or billions is written out."""
    if abs(value) <= noise:
        return "0"
    return f"{value:.0f}" if 1e6 <= abs(value) < 1e12 else f"{value:.7g}"
