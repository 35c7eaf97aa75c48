"""Algorithm 1 of Birge and Tang. A method chooses its parts: see `methods`."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from lshaped.cutting.navigator import Navigator
from lshaped.cutting.rules import NewCuts
from lshaped.cutting.search import Ledger, Search
from lshaped.cutting.separator import Separator
from lshaped.cutting.stalls import Stalls
from lshaped.cutting.verdict import Verdict
from lshaped.model.data import Array
from lshaped.support.clock import Stop

Report = Callable[[str], None]  # gets "feasibility" or "optimality" after each iteration


@dataclass
class Loop:
    search: Search  # the master, the best point and the bounds
    navigator: Navigator  # where to look next
    separator: Separator  # what the scenarios say there
    verdict: Verdict  # when to stop
    stalls: Stalls
    iterations: int = 0

    def run(self, report: Report) -> None:
        """Return at the optimum, and raise `Stop` for every other outcome."""
        search, master = self.search, self.search.master
        with self.verdict.overruling_limits():
            # Step 1: solve the master, for a point x̄.
            point = self._next_point()
            while point is not None:
                cuts = self.separator.separate(point)
                with self._iteration(cuts, report):
                    progress = self._learn_costs(point)
                    # Step 2: where a scenario is infeasible at x̄, cut x̄ off.
                    progress += sum(master.add_feasibility_cuts(new) for new in cuts)
                    # Step 3: where θ falls short of Q(x̄), raise it.
                    progress += sum(
                        master.add_optimality_cuts(new, search.tolerance) for new in cuts
                    )
                    self.stalls.observe(progress > 0)
                    # Stop if the test of step 3 is met, and else return to step 1.
                    point = self._next_point()

    def _next_point(self) -> Array | None:
        """None once the solve is over. Solving the master may itself close the gap."""
        point = None if self.verdict.is_reached() else self.navigator.propose(self.iterations)
        if self.verdict.is_reached():
            return self.verdict.last_look(self.iterations)
        return self.navigator.checked(point)

    def _learn_costs(self, proposed: Array) -> int:
        """Take in this iteration's passes. Count the better points, and the failures to retry."""
        search, lessons = self.search, 0
        for visit in self.separator.take_visits(proposed):
            if visit.is_at(proposed):
                self.navigator.review(visit)
                self.verdict.observe(math.inf if visit.candidate is None else visit.candidate.cost)
                lessons += visit.found.unsolved is not None
            if visit.candidate is not None and Ledger(search).offer(visit.candidate):
                self.separator.rule.prune(search)
                search.master.drop_noisy_curvature(visit.point, search.tolerance)
                lessons += 1
        search.master.age_cuts()
        return lessons

    @contextmanager
    def _iteration(self, cuts: list[NewCuts], report: Report) -> Iterator[None]:
        """Count and report an iteration, however it ends."""
        self.iterations += 1
        infeasible = any(new.feasibility is not None for new in cuts)
        kind = "feasibility" if infeasible else "optimality"
        try:
            yield
        except Stop:
            with suppress(Stop):  # a limit must not replace this outcome
                report(kind)
            raise
        report(kind)
