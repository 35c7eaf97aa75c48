"""Where the loop begins."""

from dataclasses import replace

import numpy as np

from lshaped.cutting.assembly import Decomposition
from lshaped.cutting.few_scenarios import mean_value_plan, plan_for
from lshaped.cutting.master.dense import suits_dense_algebra
from lshaped.cutting.methods import Start
from lshaped.cutting.relaxed_start import relaxed_plan
from lshaped.model.data import Array
from lshaped.model.instance import Instance
from lshaped.model.sampling import representatives
from lshaped.support.clock import Stop
from lshaped.support.status import Status

_RATIO, _CURVED_RATIO = 10, 25  # scenarios for each of the subsample; second-order steps need fewer
_SMALLEST, _LEAST_WORK = 10, 1e5  # of a subsample that is worth a solve of its own
_MOST_ITERATIONS = 60
_ROUGHEST_GAP, _SAMPLING_GAP = 1e-4, 0.1  # a subsample of size N is itself off by about 0.1 / N
_CLUSTER_WORTHY = 200  # a smaller subsample is solved sooner than it is sent
_CONIC_GUESS_SIZE = 3


class StartObserver:
    """Hears of the work on subsamples, which is no part of the history. It may raise to end it."""

    def on_subsample(self, size: int) -> None:
        pass

    def on_iteration(self, smaller: Decomposition) -> None:
        pass


def start_from(parts: Decomposition, x: Array) -> None:
    """The point need not be feasible."""
    parts.loop.navigator.domain.anchor = np.pad(x, (0, len(parts.search.best) - len(x)))


def start(parts: Decomposition, observer: StartObserver) -> None:
    """As the method asks, so far as the problem allows."""
    kind = parts.method.start
    if kind == Start.SUBSAMPLE and (size := _subsample_size(parts)):
        _start_from_subsample(parts, size, observer)
    elif kind != Start.MASTER and (x := _guess(parts)) is not None:
        start_from(parts, x)


def uses_subsample(parts: Decomposition) -> bool:
    return parts.method.start == Start.SUBSAMPLE and _subsample_size(parts) > 0


def _subsample_size(parts: Decomposition) -> int:
    """0 where none is worth solving."""
    ratio = _CURVED_RATIO if parts.method.curvature else _RATIO
    size = min(parts.instance.n_scenarios // ratio, parts.instance.model.n_scenarios)
    return size if size >= _SMALLEST and size * parts.choice.work >= _LEAST_WORK else 0


def _start_from_subsample(parts: Decomposition, size: int, observer: StartObserver) -> None:
    """Carry over the point, the step's state and the feasibility cuts of a few scenarios.

    Their optimality cuts do not hold for the whole problem.
    """
    model, chosen = representatives(parts.instance.model, size)
    rough = replace(
        parts.options,
        method=parts.method,
        rel_tol=max(parts.options.rel_tol, min(_ROUGHEST_GAP, _SAMPLING_GAP / size)),
        client=parts.options.client if size >= _CLUSTER_WORTHY else None,
    )
    with Decomposition(Instance(model, model, parts.instance.scaling), rough, parts.clock) as few:

        def report(kind: str) -> None:
            observer.on_iteration(few)
            if few.loop.iterations >= _MOST_ITERATIONS:
                raise Stop(Status.ITERATION_LIMIT, "a start need not be exact")

        start(few, observer)
        few.loop.verdict.polish.is_due = False
        observer.on_subsample(size)
        try:
            few.loop.run(report)
        except Stop:
            parts.clock.check()  # any other outcome is for the whole problem to prove
    cuts = few.search.master.cuts.feasibility_cuts()
    parts.search.master.extend(cuts.slopes, cuts.intercepts, cuts.group, chosen[cuts.scenario])
    parts.loop.separator.recorder.retries += few.retries
    if few.search.has_point:
        start_from(parts, few.search.best)
        parts.loop.navigator.step = few.loop.navigator.step
        parts.loop.navigator.step.restart()


def _guess(parts: Decomposition) -> Array | None:
    """With θ ignored the master picks an extreme x: a poor start, and too steep for a cone."""
    model, factorizer = parts.instance.model, parts.choice.factorizer
    if model.second.cones:
        chosen = representatives(model, _CONIC_GUESS_SIZE)[1]
        return plan_for(model, chosen.tolist(), parts.clock)
    if parts.method.start != Start.SUBSAMPLE:
        return None
    is_dense = parts.options.compiled_master and suits_dense_algebra(parts.search.master.first)
    if factorizer and is_dense:
        return relaxed_plan(model, factorizer, parts.clock)
    return mean_value_plan(model, parts.clock)
