"""The L-shaped loop, as a route."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from lshaped.cutting.assembly import Decomposition
from lshaped.cutting.audit import BrokenPromiseError
from lshaped.cutting.search import Incumbent, Ledger
from lshaped.cutting.snapshot import resume, reuse_cuts, snapshot_of
from lshaped.cutting.starts import StartObserver, start, start_from
from lshaped.cutting.warm_start import keep_to_anchor, start_near
from lshaped.model.data import Array
from lshaped.model.risk import is_averse
from lshaped.solving.checkpoint import Checkpoint
from lshaped.solving.run import Run
from lshaped.support.clock import Stop
from lshaped.support.status import Status

_GRACE_SECONDS = 0.25  # for one last bound, after a limit


def solve_by_cuts(run: Run) -> None:
    CuttingPlanes(run).solve()


class CuttingPlanes(StartObserver):
    """Connects the loop to the run's bounds, log and checkpoint.

    The search takes over the point and the bounds that an earlier route left in the run.
    To leave the route early, raise `Stop` from `_after_iteration`, or from `on_iteration` during
    the work on a subsample.
    """

    def __init__(self, run: Run) -> None:
        self.run, path = run, run.settings.checkpoint
        self.checkpoint = (
            None if path is None else Checkpoint(path, run.instance, run.settings.risk)
        )
        self.parts = Decomposition(run.instance, run.settings.loop_options(), run.clock)

    def solve(self) -> None:
        run, parts, ending = self.run, self.parts, self.run.ending
        ending.method, ending.backend = parts.method.name, parts.choice.name
        run.log.note(
            "method", f"{ending.method} on {ending.backend}, {parts.rules.groups} cut group(s)"
        )
        with parts:
            Ledger(parts.search).set_lower(ending.lower)
            try:
                run.check_iteration_limit()
                self._start()
                parts.loop.run(self._after_iteration)
                self._leave_cuts()
            except Stop as stop:
                if stop.is_limit:
                    self._prove_last_bound()
                if stop.is_limit or stop.status == Status.INFEASIBLE:
                    self._leave_cuts()
                raise
            except BrokenPromiseError:
                self._withdraw_cuts()
                raise
            finally:
                self._take_bounds()
                ending.rvt = parts.loop.verdict.test_value
                ending.retries += parts.retries
                if self.checkpoint is not None and ending.history:
                    self.checkpoint.save(snapshot_of(parts))

    def on_subsample(self, size: int) -> None:
        self.run.log.note("start", f"{size:,} scenarios")

    def _start(self) -> None:
        run, checkpoint = self.run, self.checkpoint
        if checkpoint is not None and checkpoint.stored is not None:
            run.log.say(f"resuming from {checkpoint.path}")
            resume(self.parts, checkpoint.stored)
            return
        self._inherit_cuts()
        if run.ending.point is None and run.start is not None and not run.has_x0:
            start_near(self.parts, self._earlier_plan(), self)
            return
        if run.ending.point is not None:
            start_from(self.parts, self._best_of_run())
        elif run.start is not None:
            start_from(self.parts, run.start)
        else:
            start(self.parts, self)
        keep_to_anchor(self.parts)

    def _after_iteration(self, kind: str) -> None:
        self._take_bounds()
        self._hand_over_point()
        if self.checkpoint is not None and self.checkpoint.is_due:
            self.checkpoint.save(snapshot_of(self.parts))
        self.run.record_iteration(kind, len(self.parts.search.master.cuts))

    def _inherit_cuts(self) -> None:
        run, legacy = self.run, self.run.ending.snapshot
        if legacy is not None and legacy.snapshot is not None:
            reuse_cuts(self.parts, legacy.snapshot.in_solver_units(run.instance.scaling))
        if run.settings.start is not None:
            plan = "no plan" if run.start is None else "a plan"
            run.log.note("start", f"{plan} and {len(self.parts.search.master.cuts):,} earlier cuts")

    def _earlier_plan(self) -> Array:
        """As a point of the master."""
        run, earlier = self.run, self.run.settings.start
        assert run.start is not None and earlier is not None
        threshold = (earlier.value_at_risk or 0.0) / run.instance.scaling.objective_unit
        return np.append(run.start, threshold) if is_averse(run.settings.risk) else run.start

    def _leave_cuts(self) -> None:
        """A user's cuts stay behind, since they need only hold within this first stage."""
        run, master = self.run, self.parts.search.master
        stored = None if self.checkpoint is None else self.checkpoint.stored
        is_users = self.parts.method.has_own_cuts or (
            stored is not None and stored.is_from_own_rule
        )
        if run.ending.snapshot is not None and len(master.cuts) and not is_users:
            snapshot = snapshot_of(self.parts).in_user_units(run.instance.scaling)
            run.ending.snapshot = replace(run.ending.snapshot, snapshot=snapshot)

    def _withdraw_cuts(self) -> None:
        """So that no later solve resumes from a false bound."""
        if self.checkpoint is not None and self.checkpoint.path.exists():
            self.checkpoint.save(snapshot_of(self.parts).point_only())
        self.checkpoint = None

    def _take_bounds(self) -> None:
        search = self.parts.search
        self.run.offer_point(search.best, search.upper, search.value_at_risk)
        # The search began with the run's bound, and lowers it only where a pass refutes it.
        self.run.ending.lower = search.lower

    def _hand_over_point(self) -> None:
        """A step needs a cut in every group, so the search gets an earlier point only then."""
        search, ending = self.parts.search, self.run.ending
        if search.master.has_recourse and ending.upper < search.upper:
            best = Incumbent(self._best_of_run(), ending.upper, ending.value_at_risk, search.slope)
            Ledger(search).offer(best)

    def _best_of_run(self) -> Array:
        """As a point of the master. Another route's point may go on with its y."""
        run = self.run
        assert run.ending.point is not None
        x = run.ending.point[: run.instance.model.first.n_columns]
        return np.append(x, run.ending.value_at_risk or 0.0) if is_averse(run.settings.risk) else x

    def _prove_last_bound(self) -> None:
        """A stabilised method proves bounds only now and then, so its last one may be old."""
        if self.parts.search.has_point:
            with suppress(Stop), self.run.clock.overtime(_GRACE_SECONDS):
                self.parts.search.prove_bound()
