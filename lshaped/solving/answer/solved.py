"""A problem beside the result of its solve, and what each scenario does with the plan."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lshaped.model.data import Array, ScenarioMatrix, ScenarioVector
from lshaped.model.instance import Instance
from lshaped.model.problem import Problem, Stage, altered, subset
from lshaped.model.tolerances import NOISE, exceeds, rare_scenarios
from lshaped.recourse.plans import scenario_costs
from lshaped.solving.answer.duals import Duals, checked_duals
from lshaped.solving.result import Result
from lshaped.support.clock import Clock
from lshaped.support.errors import InputError
from lshaped.support.status import status_in_words
from lshaped.support.threads import available_threads, serial_blas

# A cost this far outside a result's bounds, relative to its terms, belongs to another problem.
_MISMATCH = 1e-5
_CLOSED_GAP = 1e-7  # relative: a tenth of the default tolerance of a solve


@dataclass(frozen=True, eq=False)
class Decisions:
    """In the user's units and sense, with any auxiliary variables."""

    x: Array
    y: Array  # a row for each scenario
    costs: Array  # Q_s(x)


def decisions(problem: Problem, result: Result, threads: int | None = None) -> Decisions:
    """The best second stage of every scenario, for the plan of `result`."""
    return Solved(problem, result, threads).decisions()


class Solved:
    """Its `model` is in the solver's units, with the integer variables of both stages fixed.

    The plan, with any auxiliary variables, is `x` in those units and `point` in the user's.
    """

    def __init__(
        self,
        problem: Problem,
        result: Result,
        threads: int | None = None,
        clock: Clock | None = None,
    ) -> None:
        if not isinstance(result, Result):
            raise InputError(f"result must come from solve, not be a {type(result).__name__}")
        point = result._warm_start.point
        if result.x is None or point is None:
            outcome = status_in_words(result.status, result.message)
            raise InputError(f"the result has no plan, since its solve ended in {outcome}")
        if len(point) != problem.first.n_columns:
            raise another_problem()
        instance = Instance.of(problem)
        self.result, self.risk, self.scaling = result, result._warm_start.risk, instance.scaling
        self.threads, self.clock = threads or available_threads(), clock or Clock()
        self.point, self.x = point, point / self.scaling.x_units
        self._with_integers = instance.model
        ends = np.array([result.lower_bound, result.upper_bound]) / self.scaling.objective_unit
        self.lower, self.upper = sorted(ends.tolist())

    @cached_property
    def model(self) -> Problem:
        model = self._with_integers
        first = _with_integers_fixed(model.first, self.x[None, model.first.integer])
        if not model.second.integer.any():
            return altered(model, first=first)
        second = _with_integers_fixed(model.second, self._recourse_integers())
        return altered(model, first=first, second=second)

    def _recourse_integers(self) -> Array:
        """Those that the solve found, in the scenarios whose costs it had a reason to minimise."""
        model, known = self._with_integers, self.result._warm_start.integers
        integer, again = model.second.integer, np.arange(model.n_scenarios)
        values = np.zeros((model.n_scenarios, int(integer.sum())))
        if known is not None and known.shape == values.shape:
            values[:] = known
            again = again[rare_scenarios(model.probabilities) | (self.risk.mean_share == 0)]
        if len(again):
            costs, y = self._solve(subset(model, again), keep_decisions=True)
            found = np.isfinite(costs)
            values[again[found]] = y[found][:, integer]
        return values

    @cached_property
    def duals_of_route(self) -> Duals | None:
        left = self.result._warm_start.primal_dual
        return None if left is None else checked_duals(self.model, self.risk, *left)

    @cached_property
    def costs(self) -> Array:
        """Q_s(x), in the user's units and sense."""
        return self._recourse(keep_decisions=False)[0] * self.scaling.objective_unit + 0.0

    @cached_property
    def first_cost(self) -> float:
        return self.model.constant + float(stage_costs(self.model.first, self.x[None])[0])

    @cached_property
    def slack(self) -> float:
        """How far two sound values of the objective may differ."""
        return _MISMATCH * (1 + abs(self.first_cost) + abs(self.upper))

    @property
    def closed_gap(self) -> float:
        """A duality gap at which prices count as optimal. It shrinks with the costs."""
        least_size = min(1.0, 1 / abs(self.scaling.objective_unit))
        return _CLOSED_GAP * max(abs(self.upper), least_size)

    def decisions(self) -> Decisions:
        costs, y = self._recourse(keep_decisions=True)
        units = self.scaling
        return Decisions(
            self.point + 0.0, y * units.y_units + 0.0, costs * units.objective_unit + 0.0
        )

    def _recourse(self, keep_decisions: bool) -> tuple[Array, Array]:
        """Each scenario's cost and y. Raises `InputError` unless they bear out the result."""
        model, y = self.model, self._y_of_route()
        if y is None:
            costs, y = self._solve(model, keep_decisions)
        else:
            costs = stage_costs(model.second, y)
            # Outside a risk measure's tail, nothing made the route minimise a scenario's cost.
            again = np.flatnonzero(rare_scenarios(model.probabilities) | (self.risk.mean_share < 1))
            if len(again):
                best_costs, best_y = self._solve(subset(model, again), True)
                found = best_costs < np.inf
                costs[again[found]], y[again[found]] = best_costs[found], best_y[found]
        self._require_objective(costs)
        return costs, y

    def _y_of_route(self) -> Array | None:
        """Where the route has one that will do. With linear recourse, only a vertex does.

        An interior optimum mixes all optimal vertices, so that a battery charges while it
        discharges. Any optimal y goes with any optimal duals, so the route's duals still serve.
        """
        first, second = self.model.stages
        is_linear = not (second.hessian.nnz or second.cones)
        is_basic = (self.result.method, self.result.backend) == ("extensive", "highs")
        if is_linear and (first.hessian.nnz or not is_basic):
            return None
        known = self.duals_of_route
        if known is None or not known.is_feasible:
            return None
        return known.y.copy() if np.allclose(known.x, self.x, rtol=NOISE, atol=NOISE) else None

    def _solve(self, model: Problem, keep_decisions: bool) -> tuple[Array, Array]:
        with serial_blas():
            return scenario_costs(model, self.x, "auto", self.threads, self.clock, keep_decisions)

    def _require_objective(self, costs: Array) -> None:
        if np.isnan(costs).any():
            return
        if np.any(costs == np.inf):
            raise another_problem()
        recourse = self.risk.evaluate(costs, self.model.probabilities)[0]
        # An x that meets its rows only to the tolerance may gain up to the gap from that.
        least = self.lower - (self.upper - self.lower) - self.slack
        if not least <= self.first_cost + recourse <= self.upper + self.slack:
            raise another_problem()


def another_problem() -> InputError:
    return InputError("result does not come from this problem: solve the problem as it is now")


def stage_costs(stage: Stage, z: Array) -> Array:
    """cost'z + ½ z'hessian z, for a row of z in each scenario."""
    return np.einsum("sj,sj->s", z, stage.cost.expanded(len(z)) + each_times(stage.hessian, z) / 2)


def each_times(matrix: ScenarioMatrix, vectors: Array, transposed: bool = False) -> Array:
    """The matrix of each scenario, or its transpose, times that scenario's row of `vectors`."""
    if not matrix.is_random:
        return vectors @ (matrix.base if transposed else matrix.base.T)
    blocks = matrix.repeated(len(vectors), diagonal=True)
    return ((blocks.T if transposed else blocks) @ vectors.ravel()).reshape(len(vectors), -1)


def _with_integers_fixed(stage: Stage, values: Array) -> Stage:
    """`values` has a row for each scenario. Those outside their bounds are another problem's."""
    if not stage.integer.any():
        return stage
    lower, upper = (side.expanded(len(values)) for side in (stage.lower, stage.upper))
    if np.any(exceeds(lower[:, stage.integer], values) | exceeds(values, upper[:, stage.integer])):
        raise another_problem()
    lower[:, stage.integer] = upper[:, stage.integer] = values
    sides = [
        ScenarioVector.from_rows(rows) if len(rows) > 1 else ScenarioVector(rows[0])
        for rows in (lower, upper)
    ]
    return altered(stage, lower=sides[0], upper=sides[1], integer=np.zeros_like(stage.integer))
