"""The L-shaped loop, as a route."""

import math
from contextlib import suppress

from lshaped.decomposition.assembly import Decomposition
from lshaped.decomposition.checkpoint import Checkpoint
from lshaped.solving.run import Run
from lshaped.support.clock import Stop

_GRACE_SECONDS = 0.25  # for one last bound, after a limit


def solve_by_cuts(run: Run) -> None:
    instance, settings, ending = run.instance, run.settings, run.ending
    path = settings.checkpoint
    checkpoint = None if path is None else Checkpoint(path, instance, settings.risk)
    parts = Decomposition(instance, settings, run.clock)
    ending.method, ending.backend = parts.method.name, parts.choice.name
    run.log.say(
        f"{'method':<14}{ending.method} on {ending.backend}, {parts.rules.groups} cut group(s)"
    )
    with parts as loop:
        search = loop.search

        def take_bounds() -> None:
            run.offer_point(search.best, search.upper, search.value_at_risk)
            ending.lower = search.lower

        def after_iteration(kind: str) -> None:
            take_bounds()
            if checkpoint is not None:
                checkpoint.save_if_due(loop)
            run.record_iteration(kind, len(search.master.cuts))

        try:
            run.check_iteration_limit()
            if checkpoint is not None and checkpoint.restore(loop):
                run.log.say(f"resuming from {checkpoint.path}")
            elif run.start is not None:
                parts.start_from(run.start)
            else:
                parts.start_from_subsample(
                    lambda size: run.log.say(f"{'start':<14}{size:,} scenarios")
                )
            loop.run(after_iteration)
        except Stop as stop:
            if stop.is_limit and search.has_point:
                with suppress(Stop), run.clock.overtime(_GRACE_SECONDS):
                    search.prove_bound()
            raise
        finally:
            take_bounds()
            ending.rvt = loop.rvt if loop.textbook or not math.isfinite(search.gap) else search.gap
            ending.retries += loop.retries + search.master.retries
            if checkpoint is not None and ending.history:
                checkpoint.save(loop)
