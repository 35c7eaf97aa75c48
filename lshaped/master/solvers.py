"""Which solver gets a master: the compiled interior-point method, or a library."""

from lshaped.backends.program import Program
from lshaped.backends.verified import PRECISE_TOLERANCE, USUAL_TOLERANCE
from lshaped.master.dense import DenseMaster, suits_dense_algebra
from lshaped.master.library import LibraryMaster
from lshaped.master.request import Reply, Request
from lshaped.model.data import Array
from lshaped.support.clock import Clock


class MasterSolvers:
    """Each is built on first use. The library also takes what the compiled method leaves."""

    def __init__(
        self, first: Program, quadratic: Array | None, groups: int, clock: Clock, interior: bool
    ) -> None:
        self._first, self._quadratic, self._groups, self._clock = first, quadratic, groups, clock
        self._may_be_dense = suits_dense_algebra(first)
        self._dense_first = interior and self._may_be_dense
        self._tolerance = USUAL_TOLERANCE
        self._dense: DenseMaster | None = None
        self._library: LibraryMaster | None = None
        self._handed_over = 0

    @property
    def retries(self) -> int:
        return self._handed_over + (0 if self._library is None else self._library.solver.retries)

    def solve(self, request: Request) -> Reply | None:
        if self._dense_first:
            if self._dense is None:
                self._dense = DenseMaster(self._first, self._quadratic, self._groups, self._clock)
            if (reply := self._dense.solve(request)) is not None:
                return reply
        if self._library is None:
            self._library = LibraryMaster(
                self._first, self._quadratic, self._groups, self._clock, self._tolerance
            )
        reply = self._library.solve(request)
        if self._dense_first and reply is not None:
            self._handed_over += 1
        return reply

    def alternate(self) -> None:
        """After a stall: change between the compiled method and a library at its tightest."""
        self._handed_over = self.retries + 1
        self._library, self._tolerance = None, PRECISE_TOLERANCE
        self._dense_first = self._may_be_dense and not self._dense_first

    def drop_quadratic(self) -> None:
        self._handed_over = self.retries
        self._quadratic = self._dense = self._library = None
