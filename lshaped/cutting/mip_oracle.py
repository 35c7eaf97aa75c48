"""The scenarios' MIPs, as costs of plans and as cuts. A cut rests on their bounds alone."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from lshaped.cutting.pool import NewCuts
from lshaped.model.data import Array, Indices
from lshaped.model.instance import Instance
from lshaped.recourse.integer import questions
from lshaped.recourse.integer.components import most_copies
from lshaped.recourse.integer.envelopes import Request
from lshaped.recourse.integer.links import implied_bounds, linking_columns
from lshaped.recourse.integer.scenarios import Costs, ScenarioCuts
from lshaped.recourse.passes import FeasibilityCuts, PassRules
from lshaped.recourse.recourse import Recourse
from lshaped.support.clock import Clock
from lshaped.support.errors import NotApplicableError


class MipOracle:
    """A point is x, and any thresholds of the risk. A `gap` is in the objective's units."""

    def __init__(
        self, recourse: Recourse, rules: PassRules, instance: Instance, clock: Clock
    ) -> None:
        self._recourse, self._rules, self._instance, self._clock = recourse, rules, instance, clock
        self._size = instance.model.first.n_columns
        self.links: Indices = linking_columns(instance)

    @cached_property
    def box(self) -> tuple[Array, Array]:
        """The bounds on x that the first stage implies."""
        return implied_bounds(self._instance.model, self.links, self._clock)

    @cached_property
    def most_copies(self) -> int:
        return most_copies(self._instance.model)

    def costs(self, point: Array, gap: float) -> Costs:
        with self._clock.timing("scenarios"):
            x = point[: self._size]
            return Costs.joined(self._recourse.each_block(questions.plan_costs, x, gap))

    def lifted_cuts(self, point: Array) -> NewCuts:
        """Just after a pass at the point: its cuts, raised for the values of binary variables."""
        return self.summed(point, *self._relaxed_cuts(point[: self._size]))

    def integer_cuts(self, point: Array, bounds: Array) -> NewCuts:
        """Cuts that reach the MIPs' `bounds` at a point whose linking variables are binary.

        Each is the Benders cut, raised by what it lacks at the point, and lowered by as much for
        each variable that changes. So it holds at every other binary point (after Laporte and
        Louveaux, 1993). An infeasible scenario gives a cut that removes just this point.
        """
        links, x = self.links, point[: self._size]
        toward_point = np.where(x[links] > self.box[0][links], 1.0, -1.0)
        if (bounds == np.inf).any():
            scenario = np.array([bounds.argmax()])
            return self._without_costs(point, scenario, np.ones(1), toward_point[None])
        heights, slopes = self._relaxed_cuts(x)
        lacks = np.subtract(bounds, heights, out=np.zeros(len(bounds)), where=heights > -np.inf)
        lacks = lacks.clip(0)
        return self.summed(point, heights + lacks, slopes + np.outer(lacks, toward_point))

    def global_cuts(self, point: Array, duals: Array | None, rounds: int, gap: float) -> NewCuts:
        """Lagrangian cuts that hold for the whole first stage."""
        lower, upper = self.box
        if np.isinf(upper - lower)[self.links].any():
            raise NotApplicableError(
                "cuts from MIPs need bounds on each variable that links the stages"
            )
        point = np.append(point[: self._size].clip(lower, upper), point[self._size :])
        request = Request(point[: self._size], lower, upper, float(gap), rounds)
        return self.cuts_of(point, self.envelope(request, duals))

    def envelope(self, request: Request, duals: Array | None = None) -> ScenarioCuts:
        with self._clock.timing("scenarios"):
            found = self._recourse.each_block(questions.lagrangian_cuts, request, self.links, duals)
        return ScenarioCuts.joined(found)

    def cuts_of(self, point: Array, found: ScenarioCuts) -> NewCuts:
        """Those of an envelope at the point, which hold within its box."""
        if (found.heights == np.inf).any():
            scenario, flat = np.array([found.heights.argmax()]), np.zeros((1, len(self.links)))
            return self._without_costs(point, scenario, np.ones(1), flat)
        if len(which := np.flatnonzero(found.violations)):
            slopes = found.feasibility_slopes[which]
            return self._without_costs(point, which, found.violations[which], slopes)
        return self.summed(point, found.heights, found.slopes)

    def weights(self, point: Array, costs: Array) -> Array:
        """Of the scenarios, in a cut at the point."""
        risk, probabilities = self._rules.risk, self._instance.probabilities
        if not risk.is_separable:
            return risk.weights(costs, probabilities)
        return probabilities * risk.slopes(costs, point[self._size :])[0]

    def summed(self, point: Array, heights: Array, slopes: Array) -> NewCuts:
        """The groups' cuts, from the scenarios'. A height of −inf leaves its group without one."""
        starts, thresholds = self._rules.group_starts()[:-1], point[self._size :]
        weights, in_thresholds = (
            self.weights(point, heights),
            self._rules.risk.slopes(heights, thresholds)[1],
        )
        in_thresholds = np.add.reduceat(
            self._instance.probabilities[:, None] * in_thresholds, starts
        )
        sums = np.add.reduceat(weights * np.where(weights > 0, heights, 0.0), starts)
        wide = self._widened(point, np.add.reduceat(weights[:, None] * slopes, starts))
        wide[:, self._size :] = in_thresholds
        cuts = NewCuts(
            point.copy(), np.arange(len(starts)), sums + in_thresholds @ thresholds, wide
        )
        return cuts.only(np.isfinite(sums))

    def _relaxed_cuts(self, x: Array) -> tuple[Array, Array]:
        with self._clock.timing("scenarios"):
            found = self._recourse.each_block(questions.relaxed_cuts, x, self.links)
        heights, slopes = map(np.concatenate, zip(*found, strict=True))
        return heights, slopes

    def _without_costs(
        self, point: Array, scenarios: Indices, violations: Array, slopes: Array
    ) -> NewCuts:
        cuts = FeasibilityCuts(scenarios, violations, self._widened(point, slopes))
        none = NewCuts(point.copy(), scenarios[:0], violations[:0], cuts.slopes[:0])
        return replace(none, feasibility=cuts.deepest(self._rules.feasibility_cuts))

    def _widened(self, point: Array, slopes: Array) -> Array:
        wide = np.zeros((len(slopes), len(point)))
        wide[:, self.links] = slopes
        return wide
