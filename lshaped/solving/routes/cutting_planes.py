"""The L-shaped loop, as a route."""

from contextlib import suppress

from lshaped.decomposition.assembly import Decomposition
from lshaped.decomposition.checkpoint import Checkpoint
from lshaped.decomposition.snapshot import resume, snapshot_of
from lshaped.decomposition.starts import StartObserver, start, start_from
from lshaped.solving.run import Run
from lshaped.support.clock import Stop

_GRACE_SECONDS = 0.25  # for one last bound, after a limit


def solve_by_cuts(run: Run) -> None:
    CuttingPlanes(run).solve()


class CuttingPlanes(StartObserver):
    """Connects the loop to the run's bounds, log and checkpoint."""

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
            try:
                run.check_iteration_limit()
                self._start()
                parts.loop.run(self._after_iteration)
            except Stop as stop:
                if stop.is_limit:
                    self._prove_last_bound()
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
        elif run.start is not None:
            start_from(self.parts, run.start)
        else:
            start(self.parts, self)

    def _after_iteration(self, kind: str) -> None:
        self._take_bounds()
        if self.checkpoint is not None and self.checkpoint.is_due:
            self.checkpoint.save(snapshot_of(self.parts))
        self.run.record_iteration(kind, len(self.parts.search.master.cuts))

    def _take_bounds(self) -> None:
        search = self.parts.search
        self.run.offer_point(search.best, search.upper, search.value_at_risk)
        self.run.ending.lower = search.lower

    def _prove_last_bound(self) -> None:
        """A stabilised method proves bounds only now and then, so its last one may be old."""
        if self.parts.search.has_point:
            with suppress(Stop), self.run.clock.overtime(_GRACE_SECONDS):
                self.parts.search.prove_bound()
