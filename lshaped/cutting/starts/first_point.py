"""The first point of a search that knows nothing yet."""

from collections.abc import Callable, Generator
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np

from lshaped.cutting.bounds import Bounds
from lshaped.cutting.decomposition import Decomposition
from lshaped.cutting.guesses import mean_value_plan, plan_for
from lshaped.cutting.master.dense import suits_dense_algebra
from lshaped.cutting.starts.relaxed import relaxed_plan
from lshaped.model.data import Array
from lshaped.model.instance import Instance
from lshaped.model.sampling import representatives
from lshaped.support.clock import Stop
from lshaped.support.work import CALL_WORK

Note = Callable[[str, str], None]  # writes a label and a text in the log
FIRST_POINTS = ("auto", "master", "mean_value", "subsample")

_RATIO, _CURVED_RATIO = 10, 25  # scenarios for each of the subsample; second-order steps need fewer
_SMALLEST = 10  # of a subsample that is worth a solve of its own
_MOST_ITERATIONS = 60
_ROUGHEST_GAP, _SAMPLING_GAP = 1e-4, 0.1  # a subsample of size N is itself off by about 0.1 / N
_CLUSTER_WORTHY = 200  # a smaller subsample is solved sooner than it is sent
_CONIC_GUESS_SIZE = 3


def start_from(parts: Decomposition, x: Array) -> None:
    """The point need not be feasible."""
    parts.loop.iterates.domain.anchor = np.pad(x, (0, len(parts.first.cost) - len(x)))


def start(
    parts: Decomposition, note: Note = lambda label, text: None
) -> Generator[None, None, str]:
    """As the options or the method ask, so far as the problem allows. Returns what it did.

    It pauses after each iteration on a subsample, which is no part of the history.
    """
    model, method, wanted = parts.instance.model, parts.method, parts.options.first_point
    if size := subsample_size(parts):
        return (yield from _solve_subsample(parts, size, note))
    x, name = None, "mean_value"
    if wanted == "mean_value":
        x = mean_value_plan(model, parts.clock)
    elif wanted == "auto" and model.second.cones and (method.subsample or not method.textbook):
        # With θ ignored the master picks an extreme x, which is too steep for a cone.
        few = representatives(model, _CONIC_GUESS_SIZE)[1].tolist()
        x, name = plan_for(model, few, parts.clock), "subsample"
    elif wanted == "auto" and method.subsample:
        x = _mean_value_guess(parts)
    if x is None:
        return "master"
    start_from(parts, x)
    return name


def subsample_size(parts: Decomposition) -> int:
    """0 where none is wanted, or none is worth solving."""
    wanted, method, instance = parts.options.first_point, parts.method, parts.instance
    ratio = _CURVED_RATIO if method.curvature and wanted == "auto" else _RATIO
    size = min(instance.n_scenarios // ratio, instance.model.n_scenarios)
    if wanted == "subsample":
        return max(size, 1)
    is_worthwhile = size >= _SMALLEST and size * parts.choice.work >= 2 * CALL_WORK
    return size if wanted == "auto" and method.subsample and is_worthwhile else 0


def _solve_subsample(parts: Decomposition, size: int, note: Note) -> Generator[None, None, str]:
    """Carry over the point and the feasibility cuts of a few scenarios.

    A method that chose this start solves them itself, and its step goes on from there. Where the
    option did, the default method solves them, so that every method gets the same point.
    """
    options, is_own = parts.options, parts.options.first_point == "auto"
    model, chosen = representatives(parts.instance.model, size)
    options = replace(
        options,
        method=parts.method if is_own else "auto",
        groups=options.groups if is_own else None,
        first_point="auto",
        client=options.client if size >= _CLUSTER_WORTHY else None,
    )
    rel_tol = max(parts.bounds.rel_tol, min(_ROUGHEST_GAP, _SAMPLING_GAP / size))
    instance, bounds = (
        Instance(model, model, parts.instance.scaling),
        Bounds(rel_tol, parts.bounds.abs_tol),
    )
    with Decomposition(instance, options, parts.clock, bounds) as few:
        yield from start(few, note)
        note("start", f"{size:,} scenarios")
        few.loop.termination.polishes = False
        with suppress(Stop):  # any outcome is for the whole problem to prove
            for _ in islice(few.loop.iterations(), _MOST_ITERATIONS):
                yield None
    parts.clock.check()
    cuts = few.search.master.cuts.feasibility_cuts()
    parts.search.master.pool.extend(replace(cuts, scenario=chosen[cuts.scenario]))
    if not few.search.has_point:
        return "master"
    start_from(parts, few.search.best)
    if is_own:
        parts.loop.iterates.step = few.loop.iterates.step
        parts.loop.iterates.step.restart()
    return "subsample"


def _mean_value_guess(parts: Decomposition) -> Array | None:
    model, factorizer = parts.instance.model, parts.choice.factorizer
    if factorizer and suits_dense_algebra(parts.first):
        return relaxed_plan(model, factorizer, parts.clock)
    return mean_value_plan(model, parts.clock)
