"""Tell a master that is unbounded for now from a problem that is unbounded."""

import math
from collections.abc import Callable
from typing import NoReturn

from lshaped.cutting.search import Search
from lshaped.support.clock import Stop
from lshaped.support.status import Status

# The proof costs an LP over all distinct scenarios, so it waits until there is cause:
_FAR = 1e3  # x has grown this many times,
_PATIENCE, _PATIENCE_PER_VARIABLE = 20, 2  # or this many masters had no minimum


class RayWatch:
    def __init__(self, search: Search, has_descent_ray: Callable[[], bool]) -> None:
        self._search, self._has_descent_ray = search, has_descent_ray
        self._unbounded_masters = 0
        self._shortest = math.inf  # of the best points so far
        self._is_excluded = False

    def observe(self) -> None:
        search = self._search
        if not self._is_suspect:
            return
        self._unbounded_masters += 1
        self._shortest = min(self._shortest, search.length)
        patience = _PATIENCE + _PATIENCE_PER_VARIABLE * len(search.best)
        if search.length > _FAR * self._shortest or self._unbounded_masters > patience:
            self._require_no_ray()

    def give_up(self, reason: str) -> NoReturn:
        """End in `numerical_error`, unless a ray is the true cause."""
        if self._is_suspect:
            self._require_no_ray()
        raise Stop(Status.NUMERICAL_ERROR, reason)

    @property
    def _is_suspect(self) -> bool:
        return self._search.has_point and self._search.lower == -math.inf

    def _require_no_ray(self) -> None:
        if not self._is_excluded and self._has_descent_ray():
            raise Stop(Status.UNBOUNDED, "the objective improves without end from a feasible x")
        self._is_excluded = True
