"""Which solver gets a master: the compiled interior-point method, the simplex, or a library."""

from collections import defaultdict
from functools import cached_property

from lshaped.backends.program import Program
from lshaped.cutting.master.dense import DenseMaster, suits_dense_algebra
from lshaped.cutting.master.library import LibraryMaster
from lshaped.cutting.master.request import Reply, Request
from lshaped.cutting.master.simplex import SimplexMaster
from lshaped.model.data import Array
from lshaped.model.tolerances import PRECISE_TOLERANCE, SOLVER_TOLERANCE
from lshaped.support.backoff import Backoff
from lshaped.support.clock import Clock


class MasterSolvers:
    """Each is built on first use, and takes what the one before it leaves."""

    def __init__(
        self, first: Program, quadratic: Array | None, groups: int, clock: Clock, by_simplex: bool
    ) -> None:
        self._first, self._quadratic, self._groups, self._clock = first, quadratic, groups, clock
        self._by_simplex, self._has_stalled = by_simplex, False
        self._dense_first = suits_dense_algebra(first)
        # The compiled method often manages every step of a solve, and none of its bounds.
        self._dense_records: dict[bool, Backoff] = defaultdict(Backoff)
        self._had_no_minimum = False

    def solve(self, request: Request) -> Reply | None:
        record = self._dense_records[request.is_confined]
        if not (self._suits_dense(request) and record.is_due()):
            reply = self._solve_sparse(request)
        elif (reply := self._dense.solve(request)) is not None:
            record.succeed()
        elif (reply := self._solve_sparse(request)) is not None:
            record.fail()
            self._clock.counters.add("retries")
        if not request.is_confined:
            self._had_no_minimum = reply is None
        return reply

    def estimate(self, request: Request) -> float | None:
        """A quick guess at the bound, where the simplex method can make one."""
        return self._simplex.estimate(request) if self._is_linear(request) else None

    def alternate(self) -> None:
        """After a stall: change between the compiled method and a library at its tightest."""
        self._clock.counters.add("retries")
        vars(self).pop("_library", None)
        self._dense_first = suits_dense_algebra(self._first) and (
            self._by_simplex or not self._dense_first
        )
        self._has_stalled, self._by_simplex, self._had_no_minimum = True, False, False
        self._dense_records.clear()

    def _suits_dense(self, request: Request) -> bool:
        if request.box is not None or (self._by_simplex and self._is_linear(request)):
            return False
        # The compiled method cannot tell an unbounded master, and one tends to follow another.
        return self._dense_first and (request.is_confined or not self._had_no_minimum)

    def _solve_sparse(self, request: Request) -> Reply | None:
        if self._is_linear(request) and not self._has_stalled:
            reply = self._simplex.solve(request)
            if reply is not None or self._simplex.claims_ray:
                return reply
        return self._library.solve(request)

    def _is_linear(self, request: Request) -> bool:
        return self._first.is_linear and self._quadratic is None and request.metric is None

    @cached_property
    def _dense(self) -> DenseMaster:
        return DenseMaster(self._first, self._quadratic, self._groups, self._clock)

    @cached_property
    def _simplex(self) -> SimplexMaster:
        return SimplexMaster(self._first, self._groups, self._clock)

    @cached_property
    def _library(self) -> LibraryMaster:
        tolerance = PRECISE_TOLERANCE if self._has_stalled else SOLVER_TOLERANCE
        return LibraryMaster(self._first, self._quadratic, self._groups, self._clock, tolerance)
