"""The L-shaped loop, as a route."""

import math
from collections.abc import Generator, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np

from lshaped.cutting.audit import BrokenPromiseError
from lshaped.cutting.decomposition import Decomposition
from lshaped.cutting.snapshot import Snapshot
from lshaped.cutting.starts.first_point import start, start_from
from lshaped.cutting.starts.warm import keep_to_anchor, start_near
from lshaped.recourse.choice import choose
from lshaped.routes.base import Iterations, Route
from lshaped.support.clock import Stop

_GRACE_SECONDS = 0.25  # for one last bound, after a limit
_USUAL_PASSES = 30


class CutRoute(Route):
    """What all routes on the cutting-plane engine share."""

    parts: Decomposition | None = None  # once it runs

    def work(self) -> float:
        instance = self.run.instance
        pass_work = instance.n_scenarios * choose(instance.model, self.run.options.backend).work
        return _USUAL_PASSES * pass_work

    def snapshot(self) -> Snapshot | None:
        if self.parts is None:
            return None
        snapshot, earlier = Snapshot.of(self.parts), self.run.cuts
        is_general = earlier is None or earlier.holds_everywhere
        return snapshot if is_general else replace(snapshot, holds_everywhere=False)

    @contextmanager
    def running(self, parts: Decomposition) -> Iterator[None]:
        """Open the parts, and give them the cuts that the run has."""
        run, groups = self.run, parts.rules.groups
        self.backend, run.fields["groups"] = parts.choice.name, groups
        run.note("method", f"{self.name} on {self.backend}, {groups} cut group(s)")
        with parts:
            self.parts, parts.search.logged = parts, run.logged
            if run.cuts is not None and run.cuts.cuts.slopes.shape[1] == parts.master.pool.size:
                run.cuts.restore_cuts(parts)
            try:
                yield
            except BrokenPromiseError:
                self.parts, run.cuts, run.states, run.bounds.lower = None, None, {}, -math.inf
                raise


class CuttingPlanes(CutRoute):
    name = "auto"
    has_first_point = False  # or else it is still at work on a subsample

    def iterations(self) -> Iterations:
        run = self.run
        parts = Decomposition(run.instance, run.options, run.clock, run.bounds)
        self.name = parts.method.name
        with self.running(parts):
            try:
                run.fields["first_point"] = yield from self._start(parts)
                self.has_first_point = True
                yield from parts.loop.iterations()
            except Stop as stop:
                # A stabilised method proves bounds only now and then, so its last one may be old.
                if stop.is_limit and parts.master.has_recourse:
                    with suppress(Stop), run.clock.overtime(_GRACE_SECONDS):
                        parts.search.prove_bound()
                raise

    def snapshot(self) -> Snapshot | None:
        if self.parts is None or (snapshot := super().snapshot()) is None:
            return None
        return snapshot.with_step(self.parts.loop.iterates.step)

    @property
    def test_value(self) -> float:
        return self.parts.loop.termination.test_value if self.parts else super().test_value

    def _start(self, parts: Decomposition) -> Generator[None, None, str]:
        """From the best that the run knows. Returns the name of that."""
        run, name = self.run, self.run.guess_source
        if run.cuts is not None:
            run.cuts.restore_step(parts.loop.iterates.step)
        if run.has_start:
            plan = "no plan" if run.guess is None else "a plan"
            run.note("start", f"{plan} and {len(parts.master.cuts):,} earlier cuts")
        if run.bounds.incumbent is not None:
            start_from(parts, parts.search.best)
            return "incumbent"
        if run.guess is None:
            name = yield from start(parts, run.note)
        elif name == "start":
            thresholds = np.full(run.options.risk.n_thresholds, run.guess_at_risk or 0.0)
            yield from start_near(parts, np.append(run.guess, thresholds), run.note)
            return name
        else:
            start_from(parts, run.guess)
        keep_to_anchor(parts)
        return name
