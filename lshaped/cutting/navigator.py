"""Step 1: where to look next. The method's step decides, unless a safeguard must."""

from dataclasses import dataclass

import numpy as np

from lshaped.cutting.feasibility import Domain
from lshaped.cutting.oracle import Visit
from lshaped.cutting.rays import RayWatch
from lshaped.cutting.search import Search
from lshaped.cutting.stalls import Stalls
from lshaped.cutting.steps import Step
from lshaped.model.data import Array

_LARGEST_POINT = 1e18  # libraries take numbers a little larger for infinite


@dataclass
class Navigator:
    search: Search
    step: Step
    domain: Domain
    stalls: Stalls
    rays: RayWatch
    bound_interval: int  # prove a bound at least this often, whatever the step does

    def propose(self, iterations: int) -> Array | None:
        search = self.search
        if not search.has_point:
            return self.domain.first_guess(search)
        if self.stalls.count or iterations % self.bound_interval == 0:
            minimiser = search.prove_bound()
            if self.stalls.count and minimiser is not None:
                return minimiser
        point = self.domain.retreat(search)
        return self.step.propose(search) if point is None else point

    def checked(self, point: Array | None) -> Array:
        """The proposal, unless it shows that the solve cannot go on."""
        self.rays.observe()
        if point is None:
            self.rays.give_up("no library could solve the master")
        point = np.asarray(point, float)
        if np.abs(point).max() > _LARGEST_POINT:
            self.rays.give_up("x grows without end, yet no ray proves the problem unbounded")
        return point

    def review(self, visit: Visit) -> None:
        """Learn from the pass at the proposal, before the search records it."""
        if self.search.has_point:
            cost = np.inf if visit.candidate is None else visit.candidate.cost
            self.step.review(self.search, visit.point.copy(), cost)
        self.domain.observe(visit.point, visit.found)
        if self.domain.is_lost:
            self.rays.give_up(f"no library could solve scenario {visit.found.unsolved}")
