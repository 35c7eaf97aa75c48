"""Algorithm 1 of Birge and Tang. A method chooses its parts: see `methods`."""

from collections.abc import Generator
from contextlib import suppress
from dataclasses import dataclass

from lshaped.cutting.bounds import Progress
from lshaped.cutting.iterates import IterateChoice
from lshaped.cutting.safeguards import Safeguards
from lshaped.cutting.separation import Separator
from lshaped.cutting.termination import Termination
from lshaped.model.data import Array
from lshaped.support.clock import Stop


@dataclass
class Loop:
    iterates: IterateChoice  # where to look next
    separator: Separator  # what the scenarios say there
    termination: Termination  # when to stop
    safeguards: Safeguards
    count: int = 0  # of iterations

    def iterations(self) -> Generator[Progress, None, None]:
        """Return at the optimum, and raise `Stop` for every other outcome."""
        # Step 1: solve the master, for a point x̄.
        point = self._next_point()
        while point is not None:
            # Solve the scenarios at x̄. After a stall, a plain pass takes the cut rule's place.
            self.separator.oracle.precise = self.safeguards.needs_precision
            found = self.separator.separate(point, by_rule=not self.safeguards.stalls)
            self.count += 1
            try:
                self.iterates.review(found)
                self.termination.observe(found)
                # Step 2: where a scenario is infeasible at x̄, cut x̄ off.
                # Step 3: where θ falls short of Q(x̄), raise it.
                self.safeguards.observe(found, self.separator.learn(found))
                # Stop if the test of step 3 is met, and else return to step 1.
                point = self._next_point()
            except Stop:
                with suppress(Stop):  # the iteration counts, and no limit may replace its outcome
                    yield self.separator.progress(found)
                raise
            yield self.separator.progress(found)

    def _next_point(self) -> Array | None:
        """None once the solve is over. Solving the master may itself close the gap."""
        point = None if self.termination.is_reached() else self.iterates.propose(self.count)
        if self.termination.is_reached():
            return self.termination.last_point(self.count)
        return self.iterates.checked(point)
