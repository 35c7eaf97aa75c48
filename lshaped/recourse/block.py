"""A run of consecutive scenarios with its own solvers, which turns their duals into cuts."""

from functools import cached_property

import numpy as np
import scipy.sparse as sp

from lshaped.backends.verified import VerifiedSolver
from lshaped.model.data import Array
from lshaped.model.problem import Problem
from lshaped.model.risk import EXPECTATION
from lshaped.model.tolerances import PRECISE_TOLERANCE, SOLVER_TOLERANCE, technology_terms
from lshaped.recourse.batched_qp import BatchedQP
from lshaped.recourse.choice import Choice
from lshaped.recourse.feasibility import cuts_from_rays
from lshaped.recourse.integer.scenarios import IntegerScenarios
from lshaped.recourse.library import LibraryScenarios
from lshaped.recourse.passes import FeasibilityCuts, Pass, PassRules
from lshaped.recourse.solver import INFEASIBLE, SOLVED, UNBOUNDED, UNSOLVED, Solutions
from lshaped.support.clock import Clock
from lshaped.support.work import CALL_WORK

_RAY_SURPLUS = 4  # rays looked at for each cut wanted, since many turn out to be the same cut
_DENSE_SUM_GROUPS, _DENSE_SUM_ENTRIES = 4, 5000  # up to either, a dense product is the quicker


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
        self._last: tuple[bytes, Solutions] | None = None

    def solve(self, clock: Clock, x: Array, keep_decisions: bool = False) -> Solutions:
        """Every scenario's own answer."""
        return self._solve(x, clock, keep_decisions, len(self))

    def solutions(self, clock: Clock, x: Array) -> Solutions:
        """As `solve`, but those of the last pass if that was at x, and the rules keep them."""
        if self._last is not None and self._last[0] == x.tobytes():
            return self._last[1]
        return self.solve(clock, x, bool(self.part.second.hessian.nnz))

    def evaluate(self, clock: Clock, point: Array, precise: bool, weights: Array | None) -> Pass:
        """`point` is x, and any thresholds of the risk.

        `weights` are the whole problem's, for new cuts from the pass just made at this point.
        """
        part, rules = self.part, self.rules
        if precise and self._tolerance > PRECISE_TOLERANCE:
            self._tolerance, self._library = PRECISE_TOLERANCE, None
            if self._kernel is not None:
                self._kernel.sharpen()
        x, thresholds = point[: part.first.n_columns], point[part.first.n_columns :]
        with_y = rules.keeps_solutions and part.second.hessian.nnz
        if weights is None:
            solutions = self._solve(x, clock, bool(with_y), rules.feasibility_cuts)
        else:
            solutions = self.solutions(clock, x)
        if rules.keeps_solutions:
            self._last, solutions = (x.tobytes(), solutions), Solutions.joined([solutions])
        outcomes, costs, bounds = solutions.outcomes, solutions.values, solutions.bounds
        kept_costs = None if rules.risk == EXPECTATION else costs
        found = Pass(self.first_group, kept_costs, np.zeros(len(self._edges) - 1))
        open_ = outcomes != SOLVED
        if open_.any():
            found.infeasible = self._feasibility_cuts(point, solutions, clock)
            endless = outcomes == UNBOUNDED
            lacking = open_ & ~(endless & self._may_be_unbounded)
            found.unbounded = self._first(endless & lacking)
            found.unsolved = self._first(outcomes == UNSOLVED)
            found.missing = np.add.reduceat(lacking, self._edges[:-1], dtype=float)
            bounds[open_] = solutions.duals[open_] = 0.0
            costs[open_] = np.where(endless[open_], -np.inf, np.inf)
        if costs.max() < np.inf:
            found.value = float(part.probabilities @ np.where(open_, 0.0, costs))
        sums, threshold_slopes = self._expectation, np.empty((len(found.missing), 0))
        if weights is not None:
            sums = self._group_sums(weights[self.offset : self.offset + len(self)])
        elif len(thresholds):
            in_cost, in_thresholds = rules.risk.slopes(np.minimum(costs, bounds), thresholds)
            sums = self._group_sums(part.probabilities * in_cost)
            threshold_slopes = self._expectation @ in_thresholds
        # θ ≥ Q(x̄) + g'(x − x̄), with g = −Σ p_s T_s'λ_s.
        found.heights = sums @ bounds + threshold_slopes @ thresholds
        slopes = -part.technology.transposed_sums(sums, solutions.duals)
        found.slopes = np.hstack([slopes, threshold_slopes]) if len(thresholds) else slopes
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
    def mips(self) -> IntegerScenarios:
        """The scenarios with their integer variables, which all else here takes as continuous."""
        return IntegerScenarios(self.part, is_compiled=self._kernel is not None)

    @cached_property
    def _may_be_unbounded(self) -> np.ndarray:
        """A cost of −inf does no harm in a scenario that has no weight in the mean."""
        return (self.part.probabilities == 0) | (self.rules.risk.mean_share == 0)

    def _first(self, marked: np.ndarray) -> int | None:
        return self.offset + int(marked.argmax()) if marked.any() else None

    def _solve(self, x: Array, clock: Clock, keep_decisions: bool, patience: int) -> Solutions:
        clock.check()
        shifts = self.part.technology.times(x)
        clock.count(CALL_WORK + shifts.size + len(self) * self.part.second.n_rows)
        solutions = Solutions.unsolved(self.part, keep_decisions)
        if self._kernel is not None:
            self._kernel.solve(shifts, solutions, clock)
            self._withdraw_doubtful_rays(x, solutions)
        if not solutions.outcomes.all():
            left = np.flatnonzero(solutions.outcomes == UNSOLVED)
            self._library_at(x, clock).solve(left, solutions, patience)
            if self._kernel is not None:
                clock.counters.add("retries", np.count_nonzero(solutions.outcomes[left]))
        clock.counters.add("scenario_solves", np.count_nonzero(solutions.outcomes))
        return solutions

    def _withdraw_doubtful_rays(self, x: Array, solutions: Solutions) -> None:
        """A kernel sees only the sum Tx, and not the terms whose noise may be to blame."""
        which = np.flatnonzero(solutions.outcomes == INFEASIBLE)
        if len(which):
            doubt = technology_terms(self.part, x)[which].doubt(solutions.duals[which])
            solutions.outcomes[which[solutions.bounds[which] <= doubt]] = UNSOLVED

    def _library_at(self, x: Array, clock: Clock) -> LibraryScenarios:
        if self._library is None:
            solver = VerifiedSolver(clock, self.choice.library, self._tolerance)
            self._library = LibraryScenarios(self.part, solver)
        self._library.solver.clock = clock
        self._library.move_to(x)
        return self._library

    def _feasibility_cuts(
        self, point: Array, solutions: Solutions, clock: Clock
    ) -> FeasibilityCuts | None:
        most, elastic = self.rules.feasibility_cuts, self.rules.elastic_cuts
        which = np.flatnonzero(solutions.outcomes == INFEASIBLE)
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
