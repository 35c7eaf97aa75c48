"""A run of consecutive scenarios with its own solvers, which turns their duals into cuts."""

from functools import cached_property

import numpy as np
import scipy.sparse as sp

from lshaped.backends.verified import Outcome, VerifiedSolver
from lshaped.clock import Clock
from lshaped.model.data import Array, Indices
from lshaped.model.problem import Problem
from lshaped.model.risk import is_averse, linearization
from lshaped.recourse.batched_qp import BatchedQP
from lshaped.recourse.choice import Choice
from lshaped.recourse.library import LibraryScenarios
from lshaped.recourse.passes import FeasibilityCut, Pass, PassRules, deepest
from lshaped.recourse.solver import Solutions


class Block:
    def __init__(self, part: Problem, offset: int, choice: Choice, rules: PassRules) -> None:
        """`offset` is the number of the first scenario of `part` in the whole problem."""
        self.part, self.offset, self.choice, self.rules = part, offset, choice, rules
        self._kernel = choice.kernel(part) if choice.kernel else None
        self._library: LibraryScenarios | None = None
        groups = rules.group_of(offset + np.arange(part.n_scenarios))
        self.first_group = int(groups[0])
        self._edges = np.searchsorted(groups, np.arange(groups[0], groups[-1] + 2))
        self._expectation = self._group_sums(part.probabilities)

    def solve(self, x: Array, clock: Clock, keep_decisions: bool = False) -> Solutions:
        """Every scenario's own answer."""
        return self._solve(self.part.technology.times(x), clock, keep_decisions, len(self))[0]

    def evaluate(self, point: Array, clock: Clock) -> Pass:
        """`point` is x, followed by the threshold η under a risk measure."""
        part, rules = self.part, self.rules
        shifts = part.technology.times(point[: part.first.n_columns])
        solutions, retries = self._solve(shifts, clock, False, rules.feasibility_cuts)
        outcomes, costs, bounds = solutions.outcomes, solutions.values, solutions.bounds
        infeasible, unbounded, unsolved = [], [], []
        missing = np.zeros(len(self._edges) - 1)
        if np.any(outcomes != Outcome.SOLVED):
            infeasible = self._feasibility_cuts(point, shifts, solutions, clock)
            endless = outcomes == Outcome.UNBOUNDED
            lacking = (outcomes != Outcome.SOLVED) & ~(endless & self._may_be_unbounded)
            unbounded = (self.offset + np.flatnonzero(endless & lacking)[:1]).tolist()
            unsolved = (self.offset + np.flatnonzero(outcomes == Outcome.UNSOLVED)[:1]).tolist()
            missing = np.add.reduceat(lacking.astype(float), self._edges[:-1])
            bounds[outcomes != Outcome.SOLVED] = solutions.duals[outcomes != Outcome.SOLVED] = 0.0
            costs[outcomes != Outcome.SOLVED] = np.inf
            costs[endless] = -np.inf
        heights, slopes = self._optimality_cuts(point, costs, bounds, solutions.duals)
        value = (
            np.inf
            if costs.max() == np.inf
            else part.probabilities @ np.where(costs > -np.inf, costs, 0)
        )
        return Pass(
            *(self.first_group, float(value), heights, slopes, missing),
            *(infeasible, unbounded, unsolved, retries, costs if rules.risk else None),
        )

    def curvature(self, clock: Clock) -> Array:
        """Σ p_s T_s'S_s T_s over each group's scenarios, flattened to a row."""
        part, factorizer = self.part, self.choice.factorizer
        clock.check()
        masses = self._expectation.sum(axis=1)
        if factorizer is None:
            return np.zeros((len(masses), part.first.n_columns**2))
        if factorizer.shared_curvature is not None:
            return np.outer(masses, factorizer.shared_curvature)
        kernel = self._kernel
        layers = kernel.layers() if isinstance(kernel, BatchedQP) else factorizer.layers(part)
        each = np.array([factorizer.curvature(part, layers, s).ravel() for s in range(len(self))])
        return self._expectation @ each

    def __len__(self) -> int:
        return self.part.n_scenarios

    @cached_property
    def _may_be_unbounded(self) -> np.ndarray:
        """A cost of −inf does no harm in a scenario that has no weight in the mean."""
        risk = self.rules.risk
        tail_only = risk is not None and is_averse(risk) and risk.weight == 1
        return (self.part.probabilities == 0) | tail_only

    def _solve(
        self, shifts: Array, clock: Clock, keep_decisions: bool, patience: int
    ) -> tuple[Solutions, int]:
        clock.check()
        solutions = Solutions.unsolved(self.part, keep_decisions)
        if self._kernel is not None:
            self._kernel.solve(shifts, solutions)
            if solutions.outcomes.all():
                return solutions, 0
        left = np.flatnonzero(solutions.outcomes == Outcome.UNSOLVED)
        library = self._library_on(clock)
        before = library.solver.retries
        library.solve(left, shifts, solutions, patience)
        handed_over = np.count_nonzero(solutions.outcomes[left]) if self._kernel else 0
        return solutions, int(handed_over) + library.solver.retries - before

    def _library_on(self, clock: Clock) -> LibraryScenarios:
        if self._library is None:
            self._library = LibraryScenarios(self.part, VerifiedSolver(clock, self.choice.library))
        self._library.solver.clock = clock
        return self._library

    def _optimality_cuts(
        self, point: Array, costs: Array, bounds: Array, duals: Array
    ) -> tuple[Array, Array]:
        """θ ≥ Q(x̄) + g'(x − x̄), with g = −Σ p_s T_s'λ_s."""
        risk, technology = self.rules.risk, self.part.technology
        if risk is None or not is_averse(risk):
            return self._expectation @ bounds, -technology.transposed_sums(self._expectation, duals)
        in_cost, in_threshold = linearization(risk, np.minimum(costs, bounds), point[-1])
        weights = self._group_sums(self.part.probabilities * in_cost)
        threshold_slopes = self._expectation @ in_threshold
        slopes = np.column_stack([-technology.transposed_sums(weights, duals), threshold_slopes])
        return weights @ bounds + threshold_slopes * point[-1], slopes

    def _feasibility_cuts(
        self, point: Array, shifts: Array, solutions: Solutions, clock: Clock
    ) -> list[FeasibilityCut]:
        most = self.rules.feasibility_cuts
        which = np.flatnonzero(solutions.outcomes == Outcome.INFEASIBLE)
        which = which[np.argsort(-solutions.bounds[which], kind="stable")[: 4 * most]]
        if self.rules.elastic_cuts and self._kernel is not None and len(which):
            which = which[:1]
            self._library_on(clock).least_violation(int(which[0]), shifts, solutions)
        slopes = np.zeros((len(which), len(point)))
        slopes[:, : self.part.first.n_columns] = self._slopes_of(which, solutions.duals)
        scenarios, violations = (self.offset + which).tolist(), solutions.bounds[which].tolist()
        return deepest(list(map(FeasibilityCut, scenarios, violations, slopes)), most)

    def _slopes_of(self, which: Indices, rays: Array) -> Array:
        picked = sp.csr_array(
            (np.ones(len(which)), which, np.arange(len(which) + 1)), (len(which), len(self))
        )
        slopes = -self.part.technology.transposed_sums(picked, rays)
        # Rounding noise would let the master meet an impossible cut with an enormous x.
        return np.where(np.abs(slopes) > 1e-12, slopes, 0.0)

    def _group_sums(self, weights: Array) -> sp.csr_array:
        shape = (len(self._edges) - 1, len(self))
        return sp.csr_array((weights, np.arange(len(self), dtype=np.int32), self._edges), shape)
