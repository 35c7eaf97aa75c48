"""Bound a node by the extensive form itself, for programs that HiGHS's own tree does not take."""

import math

import numpy as np

from lshaped.backends import adapter
from lshaped.backends.checked_mip import with_integer_bounds
from lshaped.backends.formulations import extensive_form, stage_program
from lshaped.backends.verified import Outcome, Solution, VerifiedSolver
from lshaped.cutting.master.library import infeasibility
from lshaped.model.data import Array
from lshaped.recourse.plans import cost_of
from lshaped.recourse.rare import with_rare_scenarios_proven
from lshaped.routes.extensive.route import FINEST_TOLERANCE, blamed_scenarios
from lshaped.routes.run import Run
from lshaped.routes.tree.box import Box, fractional_columns
from lshaped.routes.tree.nodes import Node
from lshaped.routes.tree.outcomes import no_integer_point, unbounded
from lshaped.routes.tree.relaxation import Passes, Relaxation, Relaxed

_GAP_SHARE = 0.1  # of the tolerance, for the scenarios' MIPs at a plan


class ExtensiveRelaxation(Relaxation):
    """Boxes and points are those of x alone, or of all columns if the recourse is integer."""

    def __init__(self, run: Run) -> None:
        self._run, self._model, self._bounds = run, run.instance.model, run.bounds
        self._neutral = run.options.risk.neutral_form(self._model)
        self.program, library = extensive_form(self._neutral), run.options.backend
        if self.program.cones and library != "auto" and not adapter(library).takes_cones:
            library = "auto"
        self._solver = VerifiedSolver(run.clock, library)
        self.library = ""  # that gave the last optimum
        first, second = self._neutral.first, self._neutral.second
        if second.integer.any():
            self.integer = np.append(
                first.integer, np.tile(second.integer, self._model.n_scenarios)
            )
            self.box = Box.of(self.program, self.integer)
        else:
            self.integer = self._model.first.integer
            self.box = Box.of(stage_program(self._model.first), self.integer)
        if self.box.is_empty:
            raise no_integer_point()

    def solve(self, node: Node) -> Passes[Relaxed]:
        yield None
        integer = self.integer
        solution = self._solve(node.box, self._solver)
        if solution.outcome == Outcome.INFEASIBLE and node.depth == 0:
            first = with_integer_bounds(stage_program(self._model.first), self._model.first.integer)
            raise infeasibility(first, blamed_scenarios(self._neutral, solution), self._solver)
        node.raise_bound(self._bound(solution))
        if solution.outcome != Outcome.SOLVED or node.bound >= self._bounds.cutoff:
            return Relaxed(node.bound)
        x = solution.z[: len(integer)]
        if node.depth == 0 or not len(fractional_columns(x, integer)):
            self.try_plan(node.box.rounded(x, integer), node.bound)
        if node.box.is_leaf(integer) and node.bound < self._bounds.cutoff:
            precise = self._solve(
                node.box, VerifiedSolver(self._run.clock, "auto", FINEST_TOLERANCE)
            )
            node.raise_bound(self._bound(precise))
            self._offer(precise)
        return Relaxed(node.bound, x)

    def try_plan(self, point: Array, bound: float) -> None:
        """Unless the point proves as good as `bound`, its continuous part gets a solve of its own.

        Integer recourse jumps, so there that solve comes first, and puts x on the right side.
        """
        if self._model.second.integer.any():
            x = self._offer(self._solve(self.box.fixed_at(point, self.integer), self._solver))
            if bound < self._bounds.cutoff:
                self._evaluate(point[: self._model.first.n_columns] if x is None else x)
        else:
            self._evaluate(point)
            if bound < self._bounds.cutoff:
                self._offer(self._solve(self.box.fixed_at(point, self.integer), self._solver))

    def _solve(self, box: Box, solver: VerifiedSolver) -> Solution:
        program, clock = box.around(self.program), self._run.clock
        solution, tolerance = solver.solve(program), self._bounds.tolerance
        if solution.outcome == Outcome.UNBOUNDED:
            raise unbounded()
        self.library = solution.library or self.library
        if solution.outcome != Outcome.SOLVED:
            return solution
        return with_rare_scenarios_proven(
            self._neutral, lambda: program, solution, tolerance, clock
        )

    def _bound(self, solution: Solution) -> float:
        if solution.outcome == Outcome.INFEASIBLE:
            return math.inf
        return self._objective(solution.bound) if solution.outcome == Outcome.SOLVED else -math.inf

    def _objective(self, value: float) -> float:
        return self._model.constant + value / self._model.n_scenarios

    def _offer(self, fixed: Solution) -> Array | None:
        """The x of a solve with all integer variables fixed, if it has one."""
        if fixed.outcome != Outcome.SOLVED:
            return None
        model, cost, z = self._model, self._objective(fixed.value), fixed.z
        size, with_thresholds = model.first.n_columns, self._neutral.first.n_columns
        x = self.box.rounded(z[: len(self.integer)], self.integer)[:size]
        value_at_risk = float(z[size]) if with_thresholds > size else None
        if model.second.integer.any():
            y = z[with_thresholds:].reshape(model.n_scenarios, -1)
            self._bounds.offer(x, cost, value_at_risk, y[:, self._neutral.second.integer])
        elif cost < self._bounds.upper and self._evaluate(x) == math.inf:
            # On the edge of the domain a scenario may fail alone, while the y at hand is feasible.
            self._bounds.offer(x, cost, value_at_risk)
        return x

    def _evaluate(self, x: Array) -> float:
        options, gap = self._run.options, _GAP_SHARE * self._bounds.tolerance
        priced = cost_of(self._model, x, options.risk, options.threads, self._run.clock, gap)
        if priced[0] == -math.inf:
            raise unbounded()
        self._bounds.offer(x, *priced)
        return priced[0]
