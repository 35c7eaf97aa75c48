"""Steps 2 and 3: call the oracle through the cut rule, and keep what that proves."""

import math
from dataclasses import dataclass

import numpy as np

from lshaped.cutting.audit import Audit
from lshaped.cutting.bounds import Incumbent, Progress
from lshaped.cutting.oracle import Oracle, OracleCall
from lshaped.cutting.pool import NewCuts, rounding_error
from lshaped.cutting.rules import CutRule
from lshaped.cutting.search import Search
from lshaped.model.data import Array, Indices
from lshaped.support.clock import Stop
from lshaped.support.status import Status

_LEAST_SLOPE = 1e-9  # keeps ratios with the size of a gradient finite


@dataclass(frozen=True)
class Separation:
    """What the scenarios said at one point, and wherever else the rule looked."""

    cuts: list[NewCuts]
    call: OracleCall | None  # at the point, unless the rule left it unfinished
    cost: float  # of the point as a plan, and +inf if it is none, or that is unknown
    plans: list[tuple[Incumbent, float]]  # each with the size of Q's gradient
    first_key: int  # of the cuts that it adds to the pool


class Separator:
    """Serves the loop, the tree and the search for duals alike."""

    def __init__(
        self, rule: CutRule, partition: Indices, oracle: Oracle, search: Search, audit: Audit
    ) -> None:
        self.rule, self.partition, self.oracle = rule, partition, oracle
        self._search, self._audit = search, audit

    def separate(self, point: Array, by_rule: bool = True, in_full: bool = False) -> Separation:
        """A plain full pass takes the rule's place, or `in_full` finishes what it left out."""
        first_key = self._search.master.pool.next_key
        if by_rule:
            cuts = self.rule.separate(point.copy(), self.oracle, self._search)
            self._audit.check_cuts(cuts)
        else:
            cuts = [self.oracle.visit(point).summed(self.partition)]
        calls = self.oracle.take_calls()
        if in_full and not any(call.is_at(point) for call in calls):
            cuts = [*cuts, self.oracle.visit(point).summed(self.partition)]
            calls += self.oracle.take_calls()
        own = next((call for call in calls if call.is_at(point)), None)
        cost, plans = math.inf, []
        for call in sorted(calls, key=lambda call: call is not own):
            # A rule may cut anywhere, but only a point of the first stage can be a plan.
            if (call is own or self._audit.is_plan(call.point)) and (plan := self._plan(call)):
                self._audit.observe(call, plan[0].cost, self._search)
                plans.append(plan)
                cost = plan[0].cost if call is own else cost
        return Separation(cuts, own, cost, plans, first_key)

    def learn(self, found: Separation) -> int:
        """Keep the better plans and the violated cuts, and count them."""
        search, master, lessons = self._search, self._search.master, 0
        for plan, slope in found.plans:
            if search.offer(plan, slope):
                self.rule.prune(search)
                master.drop_noisy_curvature(search.best, search.tolerance)
                lessons += 1
        master.pool.age()
        for new in found.cuts:
            master.add_cuts(new, search.tolerance)
        return lessons + master.pool.next_key - found.first_key

    def progress(self, found: Separation) -> Progress:
        is_infeasible = any(new.feasibility is not None for new in found.cuts)
        kind = "feasibility" if is_infeasible else "optimality"
        return Progress(kind, len(self._search.master.pool))

    def _plan(self, call: OracleCall) -> tuple[Incumbent, float] | None:
        point, found, master = call.point, call.found, self._search.master
        if found.value == math.inf or (first_cost := master.plan_cost(point)) == math.inf:
            return None
        recourse_cost, value_at_risk = found.value, None
        if found.costs is not None:
            risk, probabilities = self.oracle.rules.risk, self.oracle.instance.probabilities
            recourse_cost, value_at_risk = risk.evaluate(found.costs, probabilities)
        if found.unbounded is not None or recourse_cost == -math.inf:
            which = "the scenarios" if found.unbounded is None else f"scenario {found.unbounded}"
            raise Stop(Status.UNBOUNDED, f"the cost of {which} is unbounded at a feasible x")
        gradient, n = np.abs(found.slopes.sum(axis=0)), self._search.n_decisions
        error = rounding_error(point, gradient + np.abs(master.first.cost))
        plan = Incumbent(point[:n], first_cost + recourse_cost + float(error), value_at_risk)
        return plan, _LEAST_SLOPE + float(gradient[:n].sum())
