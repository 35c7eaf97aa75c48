"""A run of consecutive scenarios with its own solvers, which turns their duals into cuts."""

from functools import cached_property

import numpy as np
import scipy.sparse as sp

from lshaped.backends.verified import Outcome, VerifiedSolver
from lshaped.model.data import Array
from lshaped.model.problem import Problem
from lshaped.model.risk import is_averse, linearization
from lshaped.model.tolerances import PRECISE_TOLERANCE, SOLVER_TOLERANCE, technology_terms
from lshaped.recourse.batched_qp import BatchedQP
from lshaped.recourse.choice import Choice
from lshaped.recourse.feasibility import cuts_from_rays
from lshaped.recourse.library import LibraryScenarios
from lshaped.recourse.passes import FeasibilityCuts, Pass, PassRules
from lshaped.recourse.solver import Solutions
from lshaped.support.clock import Clock

_CALL_WORK = 50_000  # Python's share of a block's pass
_RAY_SURPLUS = 4  # rays looked at for each cut wanted, since many turn out to be the same cut
_DENSE_SUM_GROUPS, _DENSE_SUM_ENTRIES = 4, 5000  # up to either, a dense product is the quicker
_UNSOLVED, _SOLVED, _INFEASIBLE, _UNBOUNDED = map(int, Outcome)  # NumPy compares enums slowly


class Block:
    def __init__(self, part: Problem, offset: int, choice: Choice, rules: PassRules) -> None:
        """`offset` is the number of the first scenario of `part` in the whole problem."""
        self.part, self.offset, self.choice, self.rules = part, offset, choice, rules
        self._kernel = choice.kernel(part) if choice.kernel else None
        self._library: LibraryScenarios | None = None
        self._tolerance = SOLVER_TOLERANCE
        groups = rules.group_of(offset + np.arange(part.n_scenarios))
        self.first_group = int(groups[0])
        self._edges = np.searchsorted(groups, np.arange(groups[0], groups[-1] + 2))
        self._expectation = self._group_sums(part.probabilities)

    def solve(self, x: Array, clock: Clock, keep_decisions: bool = False) -> Solutions:
        """Every scenario's own answer."""
        return self._solve(x, clock, keep_decisions, len(self))[0]

    def evaluate(self, point: Array, precise: bool, clock: Clock) -> Pass:
        """`point` is x, followed by the threshold η under a risk measure."""
        part, rules = self.part, self.rules
        if precise and self._tolerance > PRECISE_TOLERANCE:
            self._tolerance, self._library = PRECISE_TOLERANCE, None
        x = point[: part.first.n_columns]
        solutions, retries = self._solve(x, clock, False, rules.feasibility_cuts)
        outcomes, costs, bounds = solutions.outcomes, solutions.values, solutions.bounds
        found = Pass(
            self.first_group, retries, costs if rules.risk else None, np.zeros(len(self._edges) - 1)
        )
        open_ = outcomes != _SOLVED
        if open_.any():
            found.infeasible = self._feasibility_cuts(point, solutions, clock)
            endless = outcomes == _UNBOUNDED
            lacking = open_ & ~(endless & self._may_be_unbounded)
            found.unbounded = self._first(endless & lacking)
            found.unsolved = self._first(outcomes == _UNSOLVED)
            found.missing = np.add.reduceat(lacking, self._edges[:-1], dtype=float)
            bounds[open_] = solutions.duals[open_] = 0.0
            costs[open_] = np.where(endless[open_], -np.inf, np.inf)
        if costs.max() < np.inf:
            found.value = float(part.probabilities @ np.where(open_, 0.0, costs))
        found.heights, found.slopes = self._optimality_cuts(point, costs, bounds, solutions.duals)
        return found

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

    @property
    def active_sets(self) -> np.ndarray | None:
        kernel = self._kernel
        return kernel.sides if isinstance(kernel, BatchedQP) and kernel.is_warm else None

    def __len__(self) -> int:
        return self.part.n_scenarios

    @cached_property
    def _may_be_unbounded(self) -> np.ndarray:
        """A cost of −inf does no harm in a scenario that has no weight in the mean."""
        risk = self.rules.risk
        tail_only = risk is not None and is_averse(risk) and risk.weight == 1
        return (self.part.probabilities == 0) | tail_only

    def _first(self, marked: np.ndarray) -> int | None:
        return self.offset + int(marked.argmax()) if marked.any() else None

    def _solve(
        self, x: Array, clock: Clock, keep_decisions: bool, patience: int
    ) -> tuple[Solutions, int]:
        clock.check()
        shifts = self.part.technology.times(x)
        clock.count(_CALL_WORK + shifts.size + len(self) * self.part.second.n_rows)
        solutions = Solutions.unsolved(self.part, keep_decisions)
        if self._kernel is not None:
            self._kernel.solve(shifts, solutions, clock)
            self._withdraw_doubtful_rays(x, solutions)
            if solutions.outcomes.all():
                return solutions, 0
        left = np.flatnonzero(solutions.outcomes == _UNSOLVED)
        library = self._library_at(x, clock)
        before = library.solver.retries
        library.solve(left, solutions, patience)
        handed_over = np.count_nonzero(solutions.outcomes[left]) if self._kernel else 0
        return solutions, int(handed_over) + library.solver.retries - before

    def _withdraw_doubtful_rays(self, x: Array, solutions: Solutions) -> None:
        """A kernel sees only the sum Tx, and not the terms whose noise may be to blame."""
        which = np.flatnonzero(solutions.outcomes == _INFEASIBLE)
        if len(which):
            doubt = technology_terms(self.part, x)[which].doubt(solutions.duals[which])
            solutions.outcomes[which[solutions.bounds[which] <= doubt]] = _UNSOLVED

    def _library_at(self, x: Array, clock: Clock) -> LibraryScenarios:
        if self._library is None:
            solver = VerifiedSolver(clock, self.choice.library, self._tolerance)
            self._library = LibraryScenarios(self.part, solver)
        self._library.solver.clock = clock
        self._library.move_to(x)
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
        self, point: Array, solutions: Solutions, clock: Clock
    ) -> FeasibilityCuts | None:
        most, elastic = self.rules.feasibility_cuts, self.rules.elastic_cuts
        which = np.flatnonzero(solutions.outcomes == _INFEASIBLE)
        if not len(which):
            return None
        which = which[
            np.argsort(-solutions.bounds[which], kind="stable")[
                : 1 if elastic else _RAY_SURPLUS * most
            ]
        ]
        if elastic and self._kernel is not None:
            x = point[: self.part.first.n_columns]
            self._library_at(x, clock).least_violation(int(which[0]), solutions)
        rays = solutions.duals[which]
        which, violations, slopes = cuts_from_rays(
            self.part, which, solutions.bounds[which], rays, not elastic
        )
        if len(point) > slopes.shape[1]:
            slopes = np.pad(slopes, [(0, 0), (0, 1)])
        return FeasibilityCuts(self.offset + which, violations, slopes).deepest(most)

    def _group_sums(self, weights: Array) -> Array | sp.csr_array:
        """The matrix that sums scenarios into groups, dense where that is faster."""
        groups, each = len(self._edges) - 1, np.arange(len(self), dtype=np.int32)
        if groups > _DENSE_SUM_GROUPS and groups * len(self) > _DENSE_SUM_ENTRIES:
            return sp.csr_array((weights, each, self._edges), (groups, len(self)))
        matrix = np.zeros((groups, len(self)))
        matrix[np.repeat(np.arange(groups), np.diff(self._edges)), each] = weights
        return matrix
