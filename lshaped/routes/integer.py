"""Which route a first stage with whole variables takes: the extensive MIP, or the tree."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from lshaped import kernels
from lshaped.model.data import ScenarioMatrix, ScenarioVector
from lshaped.model.instance import Instance
from lshaped.model.problem import Problem, Stage, altered, form_size
from lshaped.routes.extensive.mip import ExtensiveMip, solve_extensive_mip
from lshaped.routes.tree.route import solve_by_tree
from lshaped.solving.ending import Ending
from lshaped.solving.log import Log
from lshaped.solving.run import Run
from lshaped.support.clock import Stop
from lshaped.support.errors import InputError
from lshaped.support.status import Status

# Sizes count the rows, columns and entries of the extensive form. A unit of work is about 1 ns.
_SMALL_FORM = 6000  # HiGHS is mostly done before the tree's kernels are even loaded,
_SMALL_FOR_THE_COMPILER = 200_000  # or compiled,
_TRIAL_WORK, _COMPILER_TRIAL_WORK = 1e9, 4e9  # and it gets this much work to show that
_LARGE_FIRST_STAGE = 0.1  # of the form: decomposing then removes too little to pay for our tree
_TREE_WORK, _TREE_ENTRY_WORK = 3e8, 1e5  # what HiGHS would likely need, and the tree gets anyway
_GAP_LEFT = 0.8  # a tree that leaves more of its gap, each time that its work doubles, has stalled


def solve_integer(run: Run) -> None:
    if run.settings.method == "interior_point":
        raise InputError(
            "method 'interior_point' cannot keep the first stage's integer variables whole: "
            "choose auto or extensive"
        )
    try:
        _route_for(run)(run)
    except Stop as stop:
        if stop.status == Status.UNBOUNDED:
            _require_whole_point(run)
        if not (stop.is_limit and run.is_solved):
            raise


def _route_for(run: Run) -> Callable[[Run], None]:
    settings = run.settings
    if settings.method == "extensive":
        return solve_extensive_mip
    if settings.method != "auto" or run.option_on_passes is not None:
        return solve_by_tree
    return _solve_by_the_quicker


def _solve_by_the_quicker(run: Run) -> None:
    """Each route takes over the plan and the bound of the one before."""
    model = run.instance.model
    size = form_size(model)
    suits_highs = _is_linear(model) and run.settings.backend in ("auto", "highs")
    if suits_highs and (trial := _first_trial(model, size)) is not None:
        run.log.note("route", f"the extensive MIP, since {trial[0]}")
        ExtensiveMip(run).search_with_highs(trial[1])
    if run.is_solved:
        return
    run.log.note("route", "one tree over the first stage, with cuts from the scenarios")
    patience = _TREE_WORK + _TREE_ENTRY_WORK * size if suits_highs else math.inf
    try:
        solve_by_tree(run, _Rival(run, run.clock.work + patience).watch)
    except Stop as stop:
        if stop.status != Status.NUMERICAL_ERROR:
            raise
        run.log.note("route", "the extensive MIP, since the tree could not close the gap")
        solve_extensive_mip(run)


def _first_trial(model: Problem, size: int) -> tuple[str, float] | None:
    """Why HiGHS goes first, and the work that it gets."""
    first = model.first
    # In an infinite range, a search may never end that the tree's rounded cuts would.
    is_finite = np.isfinite(first.upper.base - first.lower.base)[first.integer].all()
    if is_finite and _size(first) >= _LARGE_FIRST_STAGE * size:
        return "the first stage is much of the problem", math.inf
    if size <= _SMALL_FORM:
        return "it is small", _TRIAL_WORK
    if size <= _SMALL_FOR_THE_COMPILER and not kernels.are_compiled("linear"):
        return "the kernels are not compiled yet", _COMPILER_TRIAL_WORK
    return None


@dataclass
class _Rival:
    """While the tree is stalled, HiGHS gets trials with as much work as has been spent so far.

    It goes on to the end if it closes half of the tree's gap with that.
    """

    run: Run
    next_look: float  # in counted work
    _gap: float | None = None  # at half of that work

    def watch(self) -> None:
        work, gap = self.run.clock.work, self.run.ending.upper - self.run.ending.lower
        if self._gap is None and work >= self.next_look / 2:
            self._gap = gap
        if self._gap is None or work < self.next_look:
            return
        if gap >= _GAP_LEFT * self._gap:
            self._try_highs(work, gap)
        self._gap, self.next_look = gap, 2 * self.run.clock.work

    def _try_highs(self, work: float, gap: float) -> None:
        run, ending = self.run, self.run.ending
        run.log.note("route", "a trial of the extensive MIP, since the tree's gap closes slowly")
        names = ending.method, ending.backend
        ExtensiveMip(run).search_with_highs(work, ending.upper - gap / 2 if gap < math.inf else gap)
        if not run.is_solved:
            ending.method, ending.backend = names


def _require_whole_point(run: Run) -> None:
    """A ray of the relaxation leads from any whole point through others (Meyer, 1974).

    So what is left to show is that there is one, which the problem without its costs decides.
    """
    if run.ending.point is not None:
        return
    instance = run.instance
    model = instance.share(0, instance.n_scenarios)()
    model = altered(model, first=_costless(model.first), second=_costless(model.second))
    settings = replace(
        run.settings,
        method="auto",
        max_iterations=None,
        groups=None,
        callback=None,
        risk=None,
        checkpoint=None,
        client=None,
    )
    costless = Instance(model, model, instance.scaling)
    run.ending.lower = -math.inf
    _solve_by_the_quicker(Run(costless, settings, run.clock, Log(False), Ending("auto", "auto")))


def _costless(stage: Stage) -> Stage:
    cost = ScenarioVector(np.zeros(stage.n_columns))
    return altered(stage, cost=cost, hessian=ScenarioMatrix.zeros(stage.hessian.shape))


def _size(stage: Stage) -> int:
    return stage.n_rows + stage.n_columns + stage.matrix.nnz


def _is_linear(model: Problem) -> bool:
    return not any(stage.hessian.nnz or stage.cones for stage in (model.first, model.second))
