"""The tree's passes over the scenarios: cuts for the pool, and the costs of plans."""

import math
from collections.abc import Callable

import numpy as np

from lshaped.cutting.master.master import rounding_error
from lshaped.cutting.pool import FEASIBILITY, NewCuts
from lshaped.model.data import Array
from lshaped.model.instance import Instance
from lshaped.model.risk import measure
from lshaped.recourse.local import Recourse
from lshaped.recourse.passes import Pass, PassRules
from lshaped.recourse.plans import first_stage_cost
from lshaped.routes.tree.master import NodeMaster
from lshaped.routes.tree.outcomes import unbounded_relaxation
from lshaped.routes.tree.state import Best

Report = Callable[[str], None]  # gets "feasibility" or "optimality" after each pass

_LEAST_RAISE = 0.01  # of the tolerance: all the cuts of a pass that raise the model less are noise


class Visitor:
    """Under a risk measure a point is (x, η)."""

    def __init__(
        self,
        instance: Instance,
        recourse: Recourse,
        rules: PassRules,
        master: NodeMaster,
        best: Best,
        report: Report,
    ) -> None:
        self.instance, self.recourse, self.rules, self.report = instance, recourse, rules, report
        self._first, self._pool, self._clock = master.first, master.pool, master.clock
        self._best = best
        self.retries = 0
        self.work = 0  # of all passes so far

    def cut_at(self, point: Array) -> float:
        """Make a pass anywhere in the box. Returns the cuts' sum there, or +inf if infeasible."""
        return self._finish(self._pass(point))

    def try_plan(self, point: Array) -> float:
        """As `cut_at`, for a whole point. It becomes the best plan if it is."""
        found = self._pass(point)
        if found.value < math.inf:
            self._offer(point, found)
        return self._finish(found)

    def _offer(self, point: Array, found: Pass) -> None:
        model, risk = self.instance.model, self.rules.risk
        recourse_cost, value_at_risk = found.value, None
        if risk is not None and found.costs is not None:
            recourse_cost, value_at_risk = measure(risk, found.costs, self.instance.probabilities)
        if recourse_cost == -math.inf:
            raise unbounded_relaxation()
        first_cost = first_stage_cost(self._first, self._pool.integer, point, self._clock)
        slope = np.abs(found.slopes.sum(axis=0)) + np.abs(self._first.cost)
        cost = model.constant + first_cost + recourse_cost + rounding_error(point, slope)
        self._best.offer(point[: model.first.n_columns], float(cost), value_at_risk)

    def _pass(self, point: Array) -> Pass:
        before = self._clock.work
        found = self.recourse.evaluate(point, False, self._clock)
        self.work += self._clock.work - before
        self.retries += found.retries
        if found.unbounded is not None and found.value < math.inf:
            raise unbounded_relaxation()
        self._keep(NewCuts.of(point, found))
        return found

    def _finish(self, found: Pass) -> float:
        self.report("optimality" if found.infeasible is None else "feasibility")
        return float(found.heights.sum()) if found.value < math.inf else math.inf

    def _keep(self, new: NewCuts) -> None:
        pool, point = self._pool, new.point
        least = _LEAST_RAISE * self._best.tolerance / pool.groups
        new = new.only(new.heights > pool.thetas(point)[new.groups] + least)
        slopes, heights, groups = new.slopes, new.heights, new.groups
        scenarios = np.full(len(groups), -1)
        if (hard := new.feasibility) is not None:
            # A shallow slope would let the master's own tolerance pass for feasibility.
            scale = np.abs(hard.slopes).max(axis=1).clip(1e-6, 1.0)
            slopes = np.vstack([slopes, hard.slopes / scale[:, None]])
            heights = np.append(heights, hard.violations / scale)
            groups = np.append(groups, np.full(len(scale), FEASIBILITY))
            scenarios = np.append(scenarios, hard.scenarios)
        intercepts = heights - slopes @ point - rounding_error(point, slopes)
        pool.add(slopes, intercepts, groups, scenarios)
