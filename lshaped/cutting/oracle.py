"""The one way from a search to the scenarios, and the only source of upper bounds."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lshaped.cutting.mip_oracle import MipOracle
from lshaped.cutting.pool import NewCuts
from lshaped.model.data import Array
from lshaped.model.instance import Instance
from lshaped.model.problem import Problem
from lshaped.model.validation import require_count
from lshaped.recourse.passes import Pass, PassRules, combine
from lshaped.recourse.recourse import Recourse
from lshaped.support.clock import Clock
from lshaped.support.errors import InputError

_ALL = -1  # in place of a batch's number


@dataclass(frozen=True)
class OracleCall:
    """What is known of a point once all its scenarios were solved, or one could not be."""

    point: Array
    found: Pass

    def is_at(self, point: Array) -> bool:
        return np.array_equal(self.point, point)


class Oracle:
    """Solves scenarios for a cut rule, and keeps its own record of what they prove.

    The scenarios fall into `groups` runs, each with its own cut, and the groups into `batches`
    runs. Once a rule has visited every batch at one point, that point's cost is an upper bound.
    """

    def __init__(
        self, recourse: Recourse, rules: PassRules, instance: Instance, clock: Clock
    ) -> None:
        self.recourse, self.rules, self.instance, self.clock = recourse, rules, instance, clock
        self.groups, self.batches = rules.groups, rules.batches
        self.precise = False  # ask the libraries for all the digits that they can give
        self.work = 0  # of all passes so far
        self._passes: dict[bytes, dict[int, Pass]] = {}  # by point, then by batch

    @property
    def problem(self) -> Problem:
        """In the solver's units, as a minimisation."""
        return self.instance.model

    def visit(self, point: Array, batch: int | None = None) -> NewCuts:
        """Solve all scenarios at the point, or those of one batch, and return their cuts."""
        point = self._checked(point)
        if batch is not None and batch not in range(self.batches):
            raise InputError(f"batch is {batch!r}, but they run from 0 to {self.batches - 1}")
        # A pass that was made since the last `take_calls` is not made again.
        key, which = point.tobytes(), _ALL if batch is None else batch
        if which not in self._passes.get(key, {}):
            found = self._evaluate(point, batch)
            self._passes.setdefault(key, {})[which] = found
        return NewCuts.of(point, self._passes[key][which])

    def duals(self, point: Array) -> Array:
        """A row λ_s for each scenario, such that −T_s'λ_s is a slope of Q_s at the point.

        An infeasible scenario has its Farkas ray. Just after `visit(point)`, nothing is solved.
        """
        x = self._checked(point)[: self.problem.first.n_columns]
        with self.clock.timing("scenarios"):
            return self.recourse.solutions(x).duals

    def lagrangian(
        self, point: Array, duals: Array | None = None, rounds: int = 0, gap: float = 0.0
    ) -> NewCuts:
        """As `visit`, with cuts from the scenarios' MIPs, which hold wherever x is a plan.

        Each scenario gets a copy z of x, and the slope λ = −T_s'duals[s], by default that of its
        Benders cut. A bound on min Q_s(z) − λ'z, to within `gap`, is then the cut's intercept.
        Up to `rounds` more MIPs look for the slope whose cut is highest at the point.
        Without integer variables, or with a curved second stage, these are the cuts of `visit`.
        """
        usual, point, model = self.visit(point), self._checked(point), self.problem
        is_linear = not (model.second.hessian.nnz or model.second.cones)
        if usual.feasibility is not None or not (model.has_integers and is_linear):
            return usual
        require_count("rounds", rounds, 0)
        shape = self.rules.scenarios, model.second.n_rows
        duals = None if duals is None else np.array(duals, float)
        if duals is not None and not (duals.shape == shape and np.isfinite(duals).all()):
            raise InputError(f"duals must be finite, with a row for each scenario: {shape}")
        before = self.clock.work
        cuts = self.mips.global_cuts(point, duals, rounds, gap)
        self.work += self.clock.work - before
        return cuts

    @cached_property
    def mips(self) -> MipOracle:
        return MipOracle(self.recourse, self.rules, self.instance, self.clock)

    def take_calls(self) -> list[OracleCall]:
        """Those since the last time. A feasible point with a batch left out gives none."""
        passes, self._passes = self._passes, {}
        calls = []
        for key, by_batch in passes.items():
            batches = [_ALL] if _ALL in by_batch else sorted(by_batch)
            found = combine([by_batch[batch] for batch in batches], self.rules)
            if _ALL in by_batch or len(by_batch) == self.batches or found.value == math.inf:
                calls.append(OracleCall(np.frombuffer(key).copy(), found))
        return calls

    def _evaluate(self, point: Array, batch: int | None) -> Pass:
        clock, risk, before = self.clock, self.rules.risk, self.clock.work
        with clock.timing("scenarios"):
            found = self.recourse.evaluate(point, self.precise, batch)
            if not risk.is_separable and found.costs is not None:
                found = self._reweighted(point, found, found.costs)
        self.work += clock.work - before
        return found

    def _reweighted(self, point: Array, found: Pass, costs: Array) -> Pass:
        """The measure's worst probabilities at this point give a cut that holds everywhere."""
        if not np.all(costs < np.inf):
            found.missing[:] = 1
            return found
        weights = self.rules.risk.weights(costs, self.instance.probabilities)
        return self.recourse.evaluate(point, self.precise, weights=weights)

    def _checked(self, point: Array) -> Array:
        point, size = np.array(point, float), self.problem.first.n_columns
        size += self.rules.risk.n_thresholds
        if point.shape != (size,) or not np.isfinite(point).all():
            raise InputError(f"a point to visit must be {size} finite numbers")
        return point
