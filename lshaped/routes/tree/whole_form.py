"""Bound a node by the extensive form itself, for programs that HiGHS's own tree does not take."""

import math

import numpy as np

from lshaped.backends.formulations import extensive_form, stage_program
from lshaped.backends.verified import Outcome, Solution, VerifiedSolver
from lshaped.cutting.master.library import infeasibility
from lshaped.model.data import Array
from lshaped.model.problem import Problem
from lshaped.model.risk import CVaR, is_averse
from lshaped.recourse.plans import cost_of
from lshaped.routes.tree.box import Box, fractional_columns
from lshaped.routes.tree.outcomes import unbounded_relaxation
from lshaped.routes.tree.relaxation import Relaxation, Relaxed
from lshaped.routes.tree.state import Best, Node
from lshaped.support.clock import Stop

_BLAMED = 1e-7  # the multiplier, in a proof of infeasibility, from which a scenario takes part
_PRECISE = 1e-13  # asked of a library where the usual accuracy leaves a plan's own gap open


class WholeForm(Relaxation):
    """Boxes and points are those of x alone."""

    def __init__(
        self, model: Problem, risk: CVaR | None, best: Best, solver: VerifiedSolver, threads: int
    ) -> None:
        self.program = extensive_form(model, risk)
        self.box = Box.of(stage_program(model.first), model.first.integer)
        self._model, self._risk, self._best = model, risk, best
        self._solver, self._threads = solver, threads
        self.library = ""  # that gave the last optimum

    def solve(self, node: Node) -> Relaxed:
        integer = self._model.first.integer
        solution = self._solve(node.box, self._solver)
        if solution.outcome == Outcome.INFEASIBLE and node.depth == 0:
            raise self._infeasibility(solution)
        node.raise_bound(self._bound(solution))
        if solution.outcome != Outcome.SOLVED or node.bound >= self._best.cutoff:
            return Relaxed(node.bound)
        x = solution.z[: len(integer)]
        if node.depth == 0 or not len(fractional_columns(x, integer)):
            self.try_plan(node.box.rounded(x, integer), node.bound)
        if node.box.is_leaf(integer) and node.bound < self._best.cutoff:
            precise = self._solve(node.box, VerifiedSolver(self._solver.clock, tolerance=_PRECISE))
            node.raise_bound(self._bound(precise))
            self._offer(precise)
        return Relaxed(node.bound, x)

    def try_plan(self, x: Array, bound: float) -> None:
        """Unless x proves as good as `bound`, its continuous part gets a solve of its own."""
        self._evaluate(x)
        if bound < self._best.cutoff:
            fixed = self.box.fixed_at(x, self._model.first.integer)
            self._offer(self._solve(fixed, self._solver))

    def _solve(self, box: Box, solver: VerifiedSolver) -> Solution:
        solution = solver.solve(box.around(self.program))
        if solution.outcome == Outcome.UNBOUNDED:
            raise unbounded_relaxation()
        self.library = solution.library or self.library
        return solution

    def _bound(self, solution: Solution) -> float:
        if solution.outcome == Outcome.INFEASIBLE:
            return math.inf
        return self._objective(solution.bound) if solution.outcome == Outcome.SOLVED else -math.inf

    def _objective(self, value: float) -> float:
        return self._model.constant + value / self._model.n_scenarios

    def _offer(self, fixed: Solution) -> None:
        """On the edge of the domain a scenario may fail alone, while the y at hand is feasible."""
        cost, model = self._objective(fixed.value), self._model
        if fixed.outcome == Outcome.SOLVED and cost < self._best.cost:
            x = self.box.rounded(fixed.z[: model.first.n_columns], model.first.integer)
            if self._evaluate(x) == math.inf:
                threshold = fixed.z[-model.n_scenarios - 1] if is_averse(self._risk) else None
                self._best.offer(x, cost, threshold)

    def _evaluate(self, x: Array) -> float:
        cost, at_risk = cost_of(self._model, x, self._risk, self._threads, self._solver.clock)
        if cost == -math.inf:
            raise unbounded_relaxation()
        self._best.offer(x, cost, at_risk)
        return cost

    def _infeasibility(self, solution: Solution) -> Stop:
        model = self._model
        shape = (model.n_scenarios, model.second.n_rows)
        ray = solution.duals[model.first.n_rows :][: math.prod(shape)].reshape(shape)
        blamed = np.flatnonzero(np.abs(ray).max(axis=1, initial=0.0) > _BLAMED)
        return infeasibility(self.box.around(stage_program(model.first)), blamed, self._solver)
