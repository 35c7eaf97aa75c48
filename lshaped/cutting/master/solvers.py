"""Which solver gets a master: the compiled interior-point method, or a library."""

from collections import defaultdict

from lshaped.backends.program import Program
from lshaped.backends.verified import PRECISE_TOLERANCE, USUAL_TOLERANCE
from lshaped.cutting.master.dense import DenseMaster, suits_dense_algebra
from lshaped.cutting.master.library import LibraryMaster
from lshaped.cutting.master.request import Reply, Request
from lshaped.model.data import Array
from lshaped.support.backoff import Backoff
from lshaped.support.clock import Clock


class MasterSolvers:
    """Each is built on first use. The library also takes what the compiled method leaves."""

    def __init__(
        self,
        first: Program,
        quadratic: Array | None,
        groups: int,
        clock: Clock,
        interior: bool,
        by_simplex: bool,
    ) -> None:
        self._by_simplex = by_simplex
        self._first, self._quadratic, self._groups, self._clock = first, quadratic, groups, clock
        self._may_be_dense = suits_dense_algebra(first)
        self._dense_first = interior and self._may_be_dense
        self._tolerance = USUAL_TOLERANCE
        self._dense: DenseMaster | None = None
        # The compiled method often manages every step of a solve, and none of its bounds.
        self._dense_records: dict[bool, Backoff] = defaultdict(Backoff)
        self._libraries: dict[bool, LibraryMaster] = {}
        self._handed_over = 0
        self._had_no_minimum = False

    @property
    def retries(self) -> int:
        return self._handed_over + sum(each.solver.retries for each in self._libraries.values())

    def solve(self, request: Request) -> Reply | None:
        if request.is_confined:
            return self._solve(request)
        # Only a library can tell an unbounded master, and one tends to follow another.
        solve = self._library(request).solve if self._had_no_minimum else self._solve
        reply = solve(request)
        self._had_no_minimum = reply is None
        return reply

    def alternate(self) -> None:
        """After a stall: change between the compiled method and a library at its tightest."""
        self._handed_over = self.retries + 1
        self._libraries, self._tolerance = {}, PRECISE_TOLERANCE
        self._dense_first = self._may_be_dense and (self._by_simplex or not self._dense_first)
        self._by_simplex = False
        self._dense_records.clear()
        self._had_no_minimum = False

    def drop_quadratic(self) -> None:
        self._handed_over = self.retries
        self._quadratic = self._dense = None
        self._libraries = {}

    def _solve(self, request: Request) -> Reply | None:
        record = self._dense_records[request.is_confined]
        is_for_simplex = self._by_simplex and request.metric is None
        if is_for_simplex or not (self._dense_first and record.is_due()):
            return self._library(request).solve(request)
        if self._dense is None:
            self._dense = DenseMaster(self._first, self._quadratic, self._groups, self._clock)
        reply = self._dense.solve(request)
        if reply is not None:
            record.succeed()
        elif (reply := self._library(request).solve(request)) is not None:
            record.fail()
            self._handed_over += 1
        return reply

    def _library(self, request: Request) -> LibraryMaster:
        """Proximal masters have one of their own, so that the linear ones keep their basis."""
        is_proximal = request.metric is not None
        if is_proximal not in self._libraries:
            self._libraries[is_proximal] = LibraryMaster(
                self._first, self._quadratic, self._groups, self._clock, self._tolerance
            )
        return self._libraries[is_proximal]
