"""Shadow prices, which together are an optimal dual solution of the extensive form.

A scenario that is solved alone at the optimal x has many duals at a kink, and most of them do not
pay for the first stage. So the prices come from the route, if it kept any, from the extensive form,
where that is small, and else from a short search around x.
"""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from lshaped.backends.formulations import extensive_form
from lshaped.backends.verified import Outcome, VerifiedSolver
from lshaped.model.data import Array
from lshaped.model.problem import Problem, Stage, subset
from lshaped.recourse.choice import choose
from lshaped.recourse.local import LocalRecourse
from lshaped.solving.answer.duals import Duals, split_duals
from lshaped.solving.answer.solved import Solved, another_problem, each_times
from lshaped.solving.answer.stationary import duals_at_stationary_point
from lshaped.solving.answer.weighted_cuts import duals_from_cuts
from lshaped.solving.result import Result
from lshaped.support.clock import Stop
from lshaped.support.errors import InputError
from lshaped.support.status import Status
from lshaped.support.threads import serial_blas

# Up to this many entries, rows and columns, the extensive form is quicker than a search by cuts.
_SMALL_FORM = 10_000
_NEGLIGIBLE = 1e-9  # a multiplier in the solver's units, in which a typical cost is 1
_UNLIKELY = 1e-6  # of an average probability: dividing by less magnifies a solver's tolerance


@dataclass(frozen=True, eq=False)
class Prices:
    """The change in the objective for a unit more of an active bound, in the user's own terms.

    Those of the second stage have a row for each scenario, and are divided by its probability.
    Those of the columns are reduced costs: the prices of the variables' own bounds.
    """

    first_rows: Array
    first_columns: Array
    second_rows: Array
    second_columns: Array


def prices(problem: Problem, result: Result) -> Prices:
    """The prices of an optimal result. Integer variables are held at their values.

    They are NaN if no solver can find them.
    """
    try:
        return prices_of(Solved(problem, result))
    except Stop:
        return unknown_prices(problem)


def unknown_prices(problem: Problem) -> Prices:
    first, second, count = problem.first, problem.second, problem.n_scenarios
    shapes = (first.n_rows, first.n_columns, (count, second.n_rows), (count, second.n_columns))
    return Prices(*(np.full(shape, np.nan) for shape in shapes))


def prices_of(solved: Solved, thorough: bool = True) -> Prices:
    """Raises `Stop` if there are none. Unless `thorough`, a large extensive form is not tried."""
    if solved.result.status != Status.OPTIMAL:
        raise InputError(f"only an optimal result has prices, and this is {solved.result.status}")
    with serial_blas():
        duals = next((each for each in _attempts(solved, thorough) if each is not None), None)
        if duals is None:
            raise Stop(Status.NUMERICAL_ERROR, "no solver found prices that prove the optimum")
        if not solved.lower - solved.slack <= duals.bound <= solved.upper + solved.slack:
            raise another_problem()
        return _in_user_units(solved, duals)


def is_small(problem: Problem) -> bool:
    """Whether its prices come at once, from the extensive form."""
    second = problem.second
    size = second.n_rows + second.n_columns + second.matrix.nnz + second.hessian.nnz
    return (size + problem.technology.nnz) * problem.n_scenarios <= _SMALL_FORM


def _attempts(solved: Solved, thorough: bool) -> Iterator[Duals | None]:
    known, model = solved.duals_of_route, solved.model
    if known is not None and known.bound >= solved.lower - solved.slack / 100:
        yield known
    if is_small(model):
        yield _duals_from_extensive_form(solved)
    if solved.risk.mean_share == 1 and choose(model, "clarabel").factorizer is not None:
        yield duals_at_stationary_point(solved)
    yield duals_from_cuts(solved)
    if thorough and not is_small(model):
        yield _duals_from_extensive_form(solved)


def _duals_from_extensive_form(solved: Solved) -> Duals | None:
    if not solved.risk.is_separable:
        return None
    found = VerifiedSolver(solved.clock).solve(extensive_form(solved.model, solved.risk))
    if found.outcome != Outcome.SOLVED:
        return None
    duals = split_duals(solved.model, solved.risk, found.z, found.duals, found.bound)
    is_tight = (found.value - found.bound) / solved.model.n_scenarios <= solved.slack
    return duals if is_tight else None


def _in_user_units(solved: Solved, duals: Duals) -> Prices:
    model, scaling, unit = solved.model, solved.scaling, solved.scaling.objective_unit
    everyone = np.ones((1, model.n_scenarios))
    first_columns = _reduced_costs(model.first, duals.x[None], np.ones(1), duals.first[None])
    first_columns -= model.technology.transposed_sums(everyone, duals.second)
    rows, columns = _conditional_duals(solved, duals)
    return Prices(
        _without_noise(duals.first) * scaling.first_rows * unit + 0.0,
        _without_noise(first_columns[0]) / scaling.x_units * unit + 0.0,
        _without_noise(rows) * scaling.second_rows * unit + 0.0,
        _without_noise(columns) / scaling.y_units * unit + 0.0,
    )


def _conditional_duals(solved: Solved, duals: Duals) -> tuple[Array, Array]:
    """Divide by the probabilities. A scenario that has almost none gets the duals of its own solve.

    If such a scenario holds x back, its multipliers stay: at probability 0 they become infinite.
    """
    model = solved.model
    rows, weights, y = duals.second.copy(), duals.weights.copy(), duals.y
    divisors = model.probabilities.copy()
    unlikely = divisors * model.n_scenarios < _UNLIKELY
    idle = np.abs(rows).max(axis=1, initial=0.0) * model.n_scenarios <= np.sqrt(_NEGLIGIBLE)
    if len(alone := np.flatnonzero(unlikely & idle)):
        with closing(LocalRecourse.for_few_passes(subset(model, alone), solved.threads)) as few:
            own = few.solve(solved.clock, solved.x, bool(model.second.hessian.nnz))
        known = (own.outcomes == Outcome.SOLVED)[:, None]
        rows[alone], weights[alone], divisors[alone] = np.where(known, own.duals, 0.0), 1.0, 1.0
        if model.second.hessian.nnz:
            y = y.copy()
            y[alone] = own.decisions
    columns = _reduced_costs(model.second, y, weights, rows)
    with np.errstate(divide="ignore"):
        for table in (rows, columns):
            table[divisors == 0] = _without_noise(table[divisors == 0])
            np.divide(table, divisors[:, None], out=table, where=table != 0)
    return rows, columns


def _reduced_costs(stage: Stage, z: Array, weights: Array, rows: Array) -> Array:
    gradients = stage.cost.expanded(len(rows))
    if stage.hessian.nnz:
        gradients += each_times(stage.hessian, z)
    return weights[:, None] * gradients - each_times(stage.matrix, rows, transposed=True)


def _without_noise(multipliers: Array) -> Array:
    return np.where(np.abs(multipliers) <= _NEGLIGIBLE, 0.0, multipliers)
