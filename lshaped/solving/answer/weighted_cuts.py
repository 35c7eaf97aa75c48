"""An optimal dual of the extensive form, without the extensive form.

Cuts are gathered in a small box around the optimal plan, until they alone prove its optimality.
The master's multipliers then weight the cuts, and the same weights on the scenario duals behind the
cuts solve the dual (Dantzig and Wolfe's view of the L-shaped method). Each cut keeps its own duals,
since a degenerate scenario that is solved again may give others.
"""

import math
from dataclasses import replace
from itertools import count

import numpy as np
import scipy.sparse as sp

from lshaped.backends.certificate import ACCURACY, certify
from lshaped.backends.formulations import stage_program, with_columns
from lshaped.backends.program import Answer, Program
from lshaped.backends.verified import Outcome, Solution, VerifiedSolver
from lshaped.model.data import Array
from lshaped.model.risk import is_averse, measure
from lshaped.recourse.solver import Solutions
from lshaped.solving.answer.duals import Duals
from lshaped.solving.answer.scenario_cuts import (
    Scenarios,
    TracedCut,
    feasibility_cuts,
    optimality_cuts,
)
from lshaped.solving.answer.solved import Solved, stage_costs

# A price of a smooth problem is only as exact as the square root of the duality gap. So the search
# goes on for a few passes after the gap has closed, unless it is this share of a closed one.
_EXACT = 1e-3
_POLISHING_PASSES = 5
_MOST_PASSES = 150  # beyond these, the extensive form is likely to be the quicker way
_FIRST_RADIUS = 1e-4  # relative to x: small, so that the cuts are nearly tight at x
_GROUPS, _CURVED_GROUPS = 64, 16  # more save passes, but slow the master, above all if it is no LP
_GROWTH = 4  # of the radius, where the box is what holds the search back
_EDGE = 0.99  # of the radius
_IDLE_MULTIPLIER = 1e-5  # an interior-point solver gives no exact zeros
_IDLE_SOLVES = 10  # a cut that had no multiplier for so long is dropped, with its duals
_IDLE_MEMORY = 2**29  # bytes of duals, beyond which idle cuts are dropped at once


def duals_from_cuts(solved: Solved) -> Duals | None:
    """None if the cuts do not close the gap within their budget."""
    with Scenarios(solved.model, solved.threads, solved.clock) as scenarios:
        return _Search(solved, scenarios).run()


class _Search:
    """A trust-region method that starts at the optimum. Under a risk measure, points end with η."""

    def __init__(self, solved: Solved, scenarios: Scenarios) -> None:
        self.model, self.scenarios = solved.model, scenarios
        self.risk = solved.risk if is_averse(solved.risk) else None
        self.master = _Master(solved, extra=int(self.risk is not None))
        self.center, self.upper, self.radius = solved.x, solved.upper, _FIRST_RADIUS
        if self.risk is not None:
            costs = solved.costs / solved.scaling.objective_unit
            threshold = measure(self.risk, costs, self.model.probabilities)[1]
            self.center = np.append(solved.x, threshold)
        self.closed_gap = solved.closed_gap

    def run(self) -> Duals | None:
        best, polishing = None, 0
        point, thetas = self.center, np.full(self.master.groups, -np.inf)
        for _ in range(_MOST_PASSES):
            self._visit(point, thetas)
            found = self.master.solve(self.center, self.radius)
            if found.outcome != Outcome.SOLVED:
                break
            bound = self.master.bound_without_box(found)
            gap = (self.upper - bound) / self.closed_gap
            if gap <= 1 and (best is None or bound > best.bound):
                best = self.master.weighted_duals(found, bound)
            polishing += best is not None
            if gap <= _EXACT or polishing > _POLISHING_PASSES:
                break
            self.master.drop_idle_cuts(found)
            point, thetas = np.split(found.z, [len(self.center)])
        return best

    def _visit(self, point: Array, thetas: Array) -> None:
        """Add the cuts that the master's estimates violate, and move the box to a better point."""
        model, x = self.model, point[: self.model.first.n_columns]
        found = self.scenarios.solve(x)
        noise = _EXACT * self.closed_gap / (2 * len(thetas))
        cuts = [
            cut
            for cut in optimality_cuts(model, self.risk, len(thetas), point, found)
            if cut.intercept + cut.slope @ point > thetas[cut.group] + noise
        ] + feasibility_cuts(model, point, found)
        self.master.add(cuts)
        first_cost = model.constant + stage_costs(model.first, x[None])[0]
        cost, predicted = first_cost + self._recourse_cost(found), first_cost + thetas.sum()
        at_edge = self.master.is_at_edge(point, self.center, self.radius)
        if not cuts or (at_edge and self.upper - cost >= (self.upper - predicted) / 2):
            self.radius *= _GROWTH
        if cost < self.upper:
            self.center, self.upper = point, cost

    def _recourse_cost(self, found: Solutions) -> float:
        costs = np.where(found.outcomes == Outcome.SOLVED, found.values, np.inf)
        costs[found.outcomes == Outcome.UNBOUNDED] = -np.inf
        probabilities = self.model.probabilities
        if np.any(costs == np.inf):
            return math.inf
        if self.risk is not None:
            return measure(self.risk, costs, probabilities)[0]
        return float(probabilities[probabilities > 0] @ costs[probabilities > 0])


class _Master:
    """The first stage and the cuts, over the point and a θ for each group."""

    def __init__(self, solved: Solved, extra: int) -> None:
        self.model, self.solver = solved.model, VerifiedSolver(solved.clock)
        first = stage_program(self.model.first)
        self.groups = min(self.model.n_scenarios, _GROUPS if first.is_linear else _CURVED_GROUPS)
        cost = np.append(np.zeros(extra), np.ones(self.groups))
        self._frame = with_columns(first, cost, np.full(len(cost), -np.inf))
        self._program = self._frame
        self.cuts: list[TracedCut] = []
        self._keys = count(self.model.first.n_rows)

    def add(self, cuts: list[TracedCut]) -> None:
        for cut in cuts:
            cut.key = next(self._keys)
        self.cuts += cuts

    def solve(self, center: Array, radius: float) -> Solution:
        self._program = program = self._with_cuts()
        reach = np.pad(_reach(center, radius), (0, self.groups), constant_values=np.inf)
        middle = np.pad(center, (0, self.groups)).clip(program.lower, program.upper)
        lower, upper = (
            (middle + side * reach).clip(program.lower, program.upper) for side in (-1, 1)
        )
        return self.solver.solve(replace(program, lower=lower, upper=upper))

    @staticmethod
    def is_at_edge(point: Array, center: Array, radius: float) -> bool:
        return bool(np.any(np.abs(point - center) >= _EDGE * _reach(center, radius)))

    def bound_without_box(self, found: Solution) -> float:
        """What the multipliers of the last solve prove for the whole first stage."""
        program = self._program
        slack = program.matrix @ found.z - program.row_lower if program.cones else None
        proof = certify(program, Answer(found.z, found.duals, slack))
        if proof.dual_error[0] > ACCURACY:
            return -math.inf
        return self.model.constant + float(proof.bound[0])

    def weighted_duals(self, found: Solution, bound: float) -> Duals:
        model, second = self.model, self.model.second
        first, multipliers = np.split(found.duals, [model.first.n_rows])
        duals, weights = np.zeros((model.n_scenarios, second.n_rows)), np.zeros(model.n_scenarios)
        y = np.zeros((model.n_scenarios, second.n_columns if second.hessian.nnz else 0))
        for cut, multiplier in zip(self.cuts, multipliers, strict=True):
            if multiplier > 0:
                duals[cut.scenarios] += multiplier * cut.duals
                weights[cut.scenarios] += multiplier * cut.weights
                if cut.weighted_y is not None:
                    y[cut.scenarios] += multiplier * cut.weighted_y
        y /= np.where(weights > 0, weights, 1.0)[:, None]
        return Duals(first, duals, weights, found.z[: model.first.n_columns], y, bound)

    def drop_idle_cuts(self, found: Solution) -> None:
        """Feasibility cuts stay: they are small, and the search could cycle without them."""
        multipliers = found.duals[self.model.first.n_rows :]
        for cut, multiplier in zip(self.cuts, multipliers, strict=True):
            cut.idle = 0 if multiplier > _IDLE_MULTIPLIER or cut.group is None else cut.idle + 1
        memory = sum(cut.duals.nbytes for cut in self.cuts if cut.idle)
        patience = _IDLE_SOLVES if memory <= _IDLE_MEMORY else 0
        self.cuts = [cut for cut in self.cuts if cut.idle <= patience]

    def _with_cuts(self) -> Program:
        frame, cuts = self._frame, self.cuts
        rows = np.zeros((len(cuts), len(frame.cost)))
        for row, cut in zip(rows, cuts, strict=True):
            row[: len(cut.slope)] = -cut.slope
            if cut.group is not None:
                row[len(cut.slope) + cut.group] = 1.0
        return replace(
            frame,
            matrix=sp.vstack([frame.matrix, sp.csr_array(rows)], format="csr"),
            row_lower=np.append(frame.row_lower, [cut.intercept for cut in cuts]),
            row_upper=np.append(frame.row_upper, np.full(len(cuts), np.inf)),
            row_keys=np.array([*range(len(frame.row_lower)), *(cut.key for cut in cuts)]),
        )


def _reach(center: Array, radius: float) -> Array:
    return radius * (1 + np.abs(center))
