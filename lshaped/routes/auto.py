"""`method="auto"`: the routes to try, in order. The manual's page on choosing explains each rule.

Sizes count the rows, columns and entries of the extensive form.
"""

from collections.abc import Iterator

from lshaped import kernels
from lshaped.backends.highs import INTERIOR_POINT
from lshaped.model.problem import Problem, form_size
from lshaped.recourse.choice import active_set_work
from lshaped.recourse.interior.cones import takes
from lshaped.routes.base import Turn
from lshaped.routes.cuts.route import CuttingPlanes
from lshaped.routes.extensive.route import Extensive, OneLibrary
from lshaped.routes.interior.route import InteriorPoint
from lshaped.routes.run import Run
from lshaped.support.work import MILLISECOND

TINY = 10_000  # a library is done before the other routes have set themselves up
_SMALL = 300_000  # or before the compiler is
_LARGEST_FORM = 20_000_000
# Cuts pay where a tenth of the scenarios make a good start, and the simplex method is quick.
_MANY_SCENARIOS, _MOST_ROWS, _VERY_MANY_SCENARIOS = 100, 1000, 1000
_USUAL_NEWTON_PASSES = 8
_NOTICEABLE = 100 * MILLISECOND  # a route that needs less is not worth avoiding
_TOO_WIDE = 2.5  # times the work of a library, for the dense system of x alone
_UNFACTORED = 50  # HiGHS's interior point needs at most this many times a sparse library's work
# The work budget of cuts, as shares of what the interior-point method should need. Most failures
# show on the subsample, and cheaply. Cuts that get past it nearly always finish within the second.
_SUBSAMPLE_SHARE, _FULL_SHARE = 0.2, 1.6
_SWEEP_PATIENCE = 3.0  # in a what-if sweep, the cuts will also serve the solves to come


def automatic_turns(run: Run) -> Iterator[Turn]:
    """Lazily, since later turns are dearer to judge, and are seldom needed."""
    if reason := _reason_for_cuts(run):
        yield Turn(CuttingPlanes(run), f"cuts, since {reason}")
        return
    size, interior = form_size(run.instance.model), InteriorPoint(run)
    whole = Turn(Extensive(run), "the extensive form, by one library after another")
    cuts = Turn(CuttingPlanes(run), "cuts, with no limit on their work")
    if interior.name in run.states:
        yield Turn(interior, "the interior-point method, which wrote the checkpoint")
        yield cuts
    elif size <= TINY:
        yield _small_form(run, "it is tiny")
        yield cuts
    elif interior.obstacle():
        yield from _semidefinite_turns(run, size)
        yield cuts
    else:
        yield from _structured_turns(run, size, interior)
        # Cuts are the quicker to prove a problem infeasible or unbounded, and need little memory.
        prefers_cuts = interior.has_diverged or size > _LARGEST_FORM
        yield from (cuts, whole) if prefers_cuts else (whole, cuts)


def _reason_for_cuts(run: Run) -> str | None:
    options = run.options
    if run.cuts is not None and run.cuts.has_optimality_cuts and not run.states:
        return "those of the earlier solve carry over"
    if options.backend != "auto":
        return "backend names a library for the scenarios"
    if not options.risk.is_separable:
        return "the risk measure is known by its weights alone"
    given = {
        "groups": options.groups is not None,
        "x0": run.guess_source == "x0",
        "first_point": options.first_point != "auto",
    }
    return next((f"{name} is given" for name, is_given in given.items() if is_given), None)


def _small_form(run: Run, reason: str) -> Turn:
    """The simplex method ends at a vertex. PIQP is the quickest on most quadratic programs."""
    route = Extensive(run, favourite=None if _is_linear(run) else "piqp")
    return Turn(route, f"the extensive form, since {reason}")


def _large_form(run: Run, reason: str) -> Turn:
    """HiGHS's interior-point method makes no factors, so dense ones do not slow it."""
    route = OneLibrary(run, "highs", INTERIOR_POINT)
    if not _is_linear(run):
        route = OneLibrary(run, "clarabel" if _has_cones(run) else "piqp")
    return Turn(route, f"the extensive form, since {reason}")


def _is_linear(run: Run) -> bool:
    model = run.instance.model
    return not (model.first.hessian.nnz or model.second.hessian.nnz or _has_cones(run))


def _has_cones(run: Run) -> bool:
    """CVaR of a quadratic cost needs them too."""
    model, is_averse = run.instance.model, run.options.risk.n_thresholds > 0
    return bool(model.first.cones or model.second.cones or (is_averse and model.second.hessian.nnz))


def _semidefinite_turns(run: Run, size: int) -> Iterator[Turn]:
    """A library takes the scenarios one by one, so a few passes cost more than the whole form."""
    model = run.instance.model
    has_kernel = takes(model.second.cones) and model.n_scenarios >= _MANY_SCENARIOS
    if size <= _LARGEST_FORM and not has_kernel:
        yield Turn(OneLibrary(run, "clarabel"), "the extensive form, for semidefinite cones")


def _structured_turns(run: Run, size: int, interior: InteriorPoint) -> Iterator[Turn]:
    model, library_work = run.instance.model, Extensive(run).work()
    estimate = interior.estimate
    is_promising = _suits_cuts(model, estimate.least_work)
    recourse_kernel = "quadratic" if model.second.hessian.nnz else "linear"
    interior_kernel = "conic" if _has_cones(run) else "interior"
    needed = recourse_kernel if is_promising else interior_kernel
    if size <= _SMALL and not kernels.are_compiled(needed):
        yield _small_form(run, "the kernels are not compiled yet (`lshaped compile` does that)")
    if is_promising:
        yield _cuts_within_budget(run, interior)
    unfactored_work = _UNFACTORED * library_work + _NOTICEABLE
    if estimate.link_work > _TOO_WIDE * library_work + _NOTICEABLE:
        yield _large_form(run, "x is too wide for a dense system of its own")
    elif _is_linear(run) and estimate.fits and estimate.work > unfactored_work:
        yield _large_form(run, "a scenario's factors would be dense")
    elif estimate.fits:
        yield Turn(interior, "the interior-point method, scenario by scenario")


def _suits_cuts(model: Problem, interior_work: float) -> bool:
    """Whether they might beat the interior-point method. Counted work then shows if they do."""
    second, count = model.second, model.n_scenarios
    if second.cones:
        return False  # a pass costs half as much as that method's whole solve
    if second.hessian.nnz:
        return active_set_work(model, _USUAL_NEWTON_PASSES) <= interior_work
    is_quick = second.n_rows <= _MOST_ROWS or count >= _VERY_MANY_SCENARIOS
    return count >= _MANY_SCENARIOS and is_quick


def _cuts_within_budget(run: Run, fallback: InteriorPoint) -> Turn:
    cuts, before = CuttingPlanes(run), run.clock.work
    patience = _SWEEP_PATIENCE if run.is_repeat else 1.0

    def is_over_budget() -> bool:
        share = patience * (_FULL_SHARE if cuts.has_first_point else _SUBSAMPLE_SHARE)
        if is_over := fallback.estimate.is_below((run.clock.work - before) / share):
            run.note("left", "cuts are taking more work than the interior-point method should")
        return is_over

    return Turn(cuts, "cuts, since the scenarios are many and quick to solve", is_over_budget)
