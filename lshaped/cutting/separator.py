"""Steps 2 and 3's work: visit the scenarios through the cut rule, and say what that proved."""

import math
from dataclasses import replace

from lshaped.cutting.audit import Audit
from lshaped.cutting.oracle import PassRecorder, Visit
from lshaped.cutting.rules import CutRule, NewCuts, Oracle
from lshaped.cutting.search import Search
from lshaped.cutting.stalls import Stalls
from lshaped.model.data import Array
from lshaped.support.clock import Stop
from lshaped.support.status import Status


class Separator:
    def __init__(
        self, rule: CutRule, recorder: PassRecorder, search: Search, stalls: Stalls, audit: Audit
    ) -> None:
        self.rule, self.recorder = rule, recorder
        self.partition = audit.partition
        self._search, self._stalls, self._audit = search, stalls, audit
        self._oracle = Oracle(recorder, len(search.best))

    def separate(self, point: Array) -> list[NewCuts]:
        """Once a rule has led to a stall, a plain full pass takes its place."""
        self._audit.check_proposal(point)
        self.recorder.precise = self._stalls.needs_precision
        if self._stalls.count:
            return [self._oracle.visit(point).summed(self.partition)]
        cuts = self.rule.separate(point.copy(), self._oracle, self._search)
        self._audit.check_cuts(cuts)
        return cuts

    def take_visits(self, proposed: Array) -> list[Visit]:
        """A rule may cut anywhere, but only a point of the first stage can be a plan."""
        visits = self.recorder.take_visits()
        visits.sort(key=lambda visit: not visit.is_at(proposed))
        for position, visit in enumerate(visits):
            if not (visit.is_at(proposed) or self._audit.is_plan(visit.point)):
                visits[position] = visit = replace(visit, candidate=None)
            _require_bounded(visit)
            self._audit.observe(visit, self._search)
        return visits


def _require_bounded(visit: Visit) -> None:
    if visit.candidate is not None and visit.candidate.cost == -math.inf:
        scenario = visit.found.unbounded
        which = "the scenarios" if scenario is None else f"scenario {scenario}"
        raise Stop(Status.UNBOUNDED, f"the cost of {which} is unbounded at a feasible x")
