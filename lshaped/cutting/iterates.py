"""Step 1: where to look next. The method's step decides, unless a safeguard must."""

from dataclasses import dataclass

import numpy as np

from lshaped.cutting.audit import Audit
from lshaped.cutting.domain import Domain
from lshaped.cutting.safeguards import Safeguards
from lshaped.cutting.search import Search
from lshaped.cutting.separation import Separation
from lshaped.cutting.steps import Step
from lshaped.model.data import Array

_LARGEST_POINT = 1e18  # libraries take numbers a little larger for infinite


@dataclass
class IterateChoice:
    search: Search
    step: Step
    domain: Domain
    safeguards: Safeguards
    audit: Audit
    bound_interval: int  # prove a bound at least this often, whatever the step does
    _has_stepped: bool = False

    def propose(self, iterations: int) -> Array | None:
        search, domain = self.search, self.domain
        # A plan from elsewhere is of no use to a step until there are cuts to go with it.
        has_model = domain.has_feasible_point or search.master.has_recourse
        self._has_stepped = search.has_point and has_model and domain.first_point is None
        if not self._has_stepped:
            return domain.first_guess(search)
        if self.safeguards.stalls or iterations % self.bound_interval == 0:
            minimiser = search.prove_bound()
            if self.safeguards.stalls and minimiser is not None:
                return minimiser
        point = domain.retreat(search)
        return self.step.propose(search) if point is None else point

    def checked(self, point: Array | None) -> Array:
        """The proposal, unless it shows that the solve cannot go on."""
        self.safeguards.watch_for_ray()
        if point is None:
            self.safeguards.give_up("no library could solve the master")
        point = np.asarray(point, float)
        if np.abs(point).max() > _LARGEST_POINT:
            self.safeguards.give_up("x grows without end, yet no ray proves the problem unbounded")
        self.audit.check_proposal(point)
        return point

    def review(self, found: Separation) -> None:
        """Learn from the pass at the proposal, before the search records it."""
        if (call := found.call) is None:
            return
        if self._has_stepped:
            self.step.review(self.search, call.point.copy(), found.cost)
        self.domain.observe(call.point, call.found)
        if self.domain.is_lost:
            self.safeguards.give_up(f"no library could solve scenario {call.found.unsolved}")
