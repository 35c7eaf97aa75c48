"""What the loop does about iterations that bring nothing, and about masters with no minimum."""

import math
from collections.abc import Callable
from typing import NoReturn

from lshaped.cutting.search import Search
from lshaped.cutting.separation import Separation
from lshaped.support.clock import Stop
from lshaped.support.status import Status

# After one stall, the master's own minimiser gets a plain full pass.
_BEFORE_PRECISION = 2  # then the libraries are asked for more digits, and the master changes solver
_MOST_STALLS = 4
# The proof of a ray costs an LP over all distinct scenarios, so it waits until there is cause:
_FAR = 1e3  # x has grown this many times,
_PATIENCE, _PATIENCE_PER_VARIABLE = 20, 2  # or this many masters had no minimum


class Safeguards:
    def __init__(self, search: Search, has_descent_ray: Callable[[], bool]) -> None:
        self.stalls = 0  # iterations in a row with neither a better point nor a new cut
        self.needs_precision = False
        self._search, self._has_descent_ray = search, has_descent_ray
        self._unbounded_masters = 0
        self._shortest = math.inf  # of the best points so far
        self._has_no_ray = False

    def observe(self, found: Separation, lessons: int) -> None:
        """A scenario that no solver could finish is a lesson too, since the point will change."""
        search, call = self._search, found.call
        # After an infeasible scenario, the others may be unsolved only because nobody tried.
        has_failed = call and call.found.unsolved is not None and call.found.infeasible is None
        self.stalls = 0 if lessons or has_failed else self.stalls + 1
        if self.stalls >= _BEFORE_PRECISION:
            self.needs_precision, search.proof = True, None
            search.master.solvers.alternate()
        if self.stalls > _MOST_STALLS and not search.converged:
            self.give_up("the cuts no longer separate the master's point: rescale, or ask for less")

    def watch_for_ray(self) -> None:
        """Tell a master that is unbounded for now from a problem that is unbounded."""
        search = self._search
        if self._may_be_unbounded:
            self._unbounded_masters += 1
            self._shortest = min(self._shortest, search.length)
            patience = _PATIENCE + _PATIENCE_PER_VARIABLE * len(search.best)
            if search.length > _FAR * self._shortest or self._unbounded_masters > patience:
                self._require_no_ray()

    def give_up(self, reason: str) -> NoReturn:
        """End in `numerical_error`, unless a ray is the true cause."""
        if self._may_be_unbounded:
            self._require_no_ray()
        raise Stop(Status.NUMERICAL_ERROR, reason)

    @property
    def _may_be_unbounded(self) -> bool:
        return self._search.has_point and self._search.lower == -math.inf

    def _require_no_ray(self) -> None:
        if not self._has_no_ray and self._has_descent_ray():
            raise Stop(Status.UNBOUNDED, "the objective improves without end from a feasible x")
        self._has_no_ray = True
