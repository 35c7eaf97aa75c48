"""Find a first feasible point sooner than feasibility cuts alone would.

The nearest point that meets the cuts lies on the newest of them, and so it usually misses the next
face of the domain by a little. Two remedies take turns. Going past the cuts finds a domain that has
room inside, as when more capacity never hurts. A thin domain needs the scenarios' own rows, so the
hardest scenarios are solved whole, together with the first stage.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lshaped.cutting.master.master import Master
from lshaped.model.data import Array

_FIRST_WHOLE = 16  # misses before any scenario is solved whole: most searches end sooner
_OVERSHOOT = 2.0  # a reflection in the cuts, the longest move that nears every feasible point


@dataclass
class Foothold:
    plan_for: Callable[[list[int]], Array | None]  # the best x for a few scenarios alone
    most_scenarios: int  # that may be solved whole at once
    _next_whole: int = _FIRST_WHOLE
    _solved_whole: frozenset[int] = frozenset()

    def aim(self, master: Master, missed: Array, misses: int) -> Array:
        """Where to look after so many misses in a row. It is yet to be projected onto the cuts."""
        if misses >= self._next_whole:
            # The extensive forms grow in step with the passes spent, so neither outgrows the other.
            self._next_whole = 2 * misses
            plan = self._plan_for_hardest(master, min(misses, self.most_scenarios))
            if plan is not None:
                return np.pad(plan, (0, len(missed) - len(plan)))
        nearest = master.project(missed)
        return missed if nearest is None else missed + _OVERSHOOT * (nearest.point - missed)

    def _plan_for_hardest(self, master: Master, count: int) -> Array | None:
        """The hardest scenarios are those behind the latest cuts."""
        latest_first = master.cuts.feasibility_cuts().scenario[::-1].tolist()
        hardest = [*dict.fromkeys(latest_first)][:count]
        if self._solved_whole.issuperset(hardest):
            return None
        self._solved_whole = frozenset(hardest)
        return self.plan_for(hardest)
