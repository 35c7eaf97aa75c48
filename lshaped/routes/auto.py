"""`method="auto"`: the routes to try, in order. docs/choosing.md explains each rule.

Sizes count the rows, columns and entries of the extensive form. A unit of work is about 1 ns.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from lshaped import kernels
from lshaped.backends.highs import INTERIOR_POINT
from lshaped.model.problem import Problem, form_size
from lshaped.recourse.choice import active_set_work
from lshaped.recourse.interior.work import least_work
from lshaped.routes.cuts.route import solve_by_cuts
from lshaped.routes.extensive.route import solve_extensive, try_extensive
from lshaped.routes.interior.route import InteriorPoint, obstacle
from lshaped.routes.trial import CutsOnTrial
from lshaped.solving.run import Route, Run
from lshaped.support.clock import Stop
from lshaped.support.status import Status

_TINY = 10_000  # a library is done before the other routes have set themselves up
_SMALL = 100_000  # a library needs about a second at most
_MEDIUM, _COMPILER_SECONDS = 1_000_000, 2.5  # it may do, and gets this long to show it
_LARGEST_FORM = 20_000_000
_MOST_EXOTIC_CONES = 2000  # Clarabel seldom finishes with more exponential or power cones
# Cuts pay where a tenth of the scenarios make a good start, and the simplex method is quick.
_MANY_SCENARIOS, _MOST_ROWS, _VERY_MANY_SCENARIOS = 100, 1000, 1000
_USUAL_NEWTON_PASSES = 8
# A library needs about this much for each unit of size, if its factors stay sparse. A dense system
# of x that costs more, and more than a moment, is not worth forming.
_LIBRARY_WORK, _WIDE_WORK = 5e3, 1e8
_UNFACTORED_WORK = 1e5  # the same for HiGHS's interior-point method, on the safe side


@dataclass(frozen=True)
class _Option:
    route: Route
    text: str


def solve_automatically(run: Run) -> None:
    """Each route takes over the best point and the bounds of those before it."""
    failure = Stop(Status.NUMERICAL_ERROR, "no route reached the tolerance")
    for option in _options(run):
        run.log.note("route", option.text)
        try:
            return option.route(run)
        except Stop as stop:
            if stop.status != Status.NUMERICAL_ERROR:
                raise
            run.log.note("left", stop.message)
            failure = stop
    raise failure


def _options(run: Run) -> Iterator[_Option]:
    """Lazily, since later options are dearer to judge, and are seldom needed."""
    if reason := _reason_to_decompose(run):
        yield _Option(solve_by_cuts, f"cuts, since {reason}")
        return
    size = form_size(run.instance.model)
    whole = _Option(solve_extensive, "the extensive form, by one library after another")
    cuts = _Option(solve_by_cuts, "cuts, with no limit on their work")
    if size <= _TINY:
        yield _small_form(run, "it is tiny")
        yield cuts
    elif obstacle(run):
        yield from _conic_options(run, size)
        yield cuts
    else:
        interior = InteriorPoint(run)
        yield from _linear_and_quadratic_options(run, size, interior)
        # Cuts are the quicker to prove a problem infeasible or unbounded, and need little memory.
        prefers_cuts = interior.has_diverged or size > _LARGEST_FORM
        yield from (cuts, whole) if prefers_cuts else (whole, cuts)


def _reason_to_decompose(run: Run) -> str | None:
    settings = run.settings
    legacy = run.ending.snapshot
    if legacy is not None and legacy.has_optimality_cuts:
        return "those of the earlier solve carry over"
    if settings.backend != "auto":
        return "backend names a library for the scenarios"
    return None if run.option_on_passes is None else f"{run.option_on_passes} is given"


def _small_form(run: Run, reason: str) -> _Option:
    """The simplex method ends at a vertex. PIQP is the quickest on most quadratic programs."""
    favourite = None if _is_linear(run) or obstacle(run) else "piqp"
    route = partial(solve_extensive, favourite=favourite)
    return _Option(route, f"the extensive form, since {reason}")


def _large_form(run: Run, reason: str) -> _Option:
    """HiGHS's interior-point method makes no factors, so dense ones do not slow it."""
    library, variant = ("highs", INTERIOR_POINT) if _is_linear(run) else ("piqp", 0)
    route = partial(try_extensive, library=library, variant=variant)
    return _Option(route, f"the extensive form, since {reason}")


def _is_linear(run: Run) -> bool:
    model = run.instance.model
    return not (model.first.hessian.nnz or model.second.hessian.nnz)


def _conic_options(run: Run, size: int) -> Iterator[_Option]:
    """A library takes the scenarios one by one, so a few passes cost more than the whole form."""
    model = run.instance.model
    exotic = sum(cone.kind != "second_order" for cone in model.second.cones) * model.n_scenarios
    has_kernel = not model.second.cones and model.n_scenarios >= _MANY_SCENARIOS
    if size <= _LARGEST_FORM and exotic <= _MOST_EXOTIC_CONES and not has_kernel:
        yield _Option(partial(try_extensive, library="clarabel"), "the extensive form, for cones")


def _linear_and_quadratic_options(
    run: Run, size: int, interior: InteriorPoint
) -> Iterator[_Option]:
    model = run.instance.model
    is_promising = _suits_cuts(model)
    recourse_kernel = "quadratic" if model.second.hessian.nnz else "linear"
    if not kernels.are_compiled(recourse_kernel if is_promising else "interior"):
        reason = "the kernels are not compiled yet (`lshaped compile` does that)"
        if size <= _SMALL:
            yield _small_form(run, reason)
        elif size <= _MEDIUM:
            yield _Option(_try_briefly, f"the extensive form for a moment, since {reason}")
    if is_promising:
        trial = CutsOnTrial(run, interior).solve
        yield _Option(lambda _: trial(), "cuts, since the scenarios are many and quick to solve")
    if interior.link_work > _LIBRARY_WORK * size + _WIDE_WORK:
        yield _large_form(run, "x is too wide for a dense system of its own")
    elif _is_linear(run) and interior.is_slower_than(_UNFACTORED_WORK * size + _WIDE_WORK):
        yield _large_form(run, "a scenario's factors would be dense")
    elif interior.fits:
        yield _Option(lambda _: interior.solve(), "the interior-point method, scenario by scenario")


def _suits_cuts(model: Problem) -> bool:
    """Whether they might beat the interior-point method. Counted work then shows if they do."""
    second, count = model.second, model.n_scenarios
    if second.hessian.nnz:
        return active_set_work(model, _USUAL_NEWTON_PASSES) <= least_work(model)
    is_quick = second.n_rows <= _MOST_ROWS or count >= _VERY_MANY_SCENARIOS
    return count >= _MANY_SCENARIOS and is_quick


def _try_briefly(run: Run) -> None:
    with run.clock.trial(_COMPILER_SECONDS):
        try_extensive(run, "piqp")
