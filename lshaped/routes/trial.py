"""Cuts, for as long as their counted work promises to beat the interior-point method."""

from lshaped.cutting.assembly import Decomposition
from lshaped.routes.cuts.route import CuttingPlanes
from lshaped.routes.interior.route import InteriorPoint
from lshaped.solving.run import Run
from lshaped.support.clock import Stop
from lshaped.support.status import Status

# Shares of the work that the other method is expected to need. The whole problem takes several
# times the work of its subsample, so that is where most failures show, and cheaply. Cuts that get
# past it nearly always finish within the second share, and what is spent by then is lost anyway.
_SUBSAMPLE_SHARE, _WHOLE_SHARE = 0.2, 1.6
_SWEEP_PATIENCE = 3.0  # in a what-if sweep, the cuts will also serve the solves to come


class _OverBudget(Exception):
    """No `Stop`, since a subsample's search would take that for its own end."""


class CutsOnTrial(CuttingPlanes):
    def __init__(self, run: Run, rival: InteriorPoint) -> None:
        super().__init__(run)
        self._rival, self._work_before = rival, run.clock.work
        legacy = run.ending.snapshot
        self._patience = _SWEEP_PATIENCE if legacy is not None and legacy.is_repeat else 1.0

    def solve(self) -> None:
        try:
            super().solve()
        except _OverBudget:
            message = "cuts are taking more work than the interior-point method should"
            raise Stop(Status.NUMERICAL_ERROR, message) from None

    def on_iteration(self, smaller: Decomposition) -> None:
        self._check(_SUBSAMPLE_SHARE)

    def _after_iteration(self, kind: str) -> None:
        super()._after_iteration(kind)
        self._check(_WHOLE_SHARE)

    def _check(self, share: float) -> None:
        work = self.run.clock.work - self._work_before
        if not self.run.is_solved and self._rival.is_quicker_than(work / share / self._patience):
            raise _OverBudget
