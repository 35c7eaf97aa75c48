"""What to do about iterations that bring neither a better point nor a new cut."""

from lshaped.cutting.rays import RayWatch
from lshaped.cutting.search import Ledger, Search

# After one stall, the master's own minimiser gets a plain full pass.
_BEFORE_PRECISION = 2  # then the libraries are asked for more digits, and the master changes solver
_MOST = 4


class Stalls:
    def __init__(self, search: Search, rays: RayWatch) -> None:
        self.count = 0  # in a row
        self.needs_precision = False
        self._search, self._rays = search, rays

    def observe(self, progressed: bool) -> None:
        search = self._search
        self.count = 0 if progressed else self.count + 1
        if self.count >= _BEFORE_PRECISION:
            self.needs_precision = True
            search.master.solvers.alternate()
            Ledger(search).forget_proof()
        if self.count > _MOST and not search.converged:
            self._rays.give_up(
                "the cuts no longer separate the master's point: rescale, or ask for less"
            )
