"""Which routes a problem with integer variables takes: the extensive MIP, or a tree."""

import math
from collections.abc import Iterator

import numpy as np

from lshaped import kernels
from lshaped.cutting.guesses import mean_value_plan
from lshaped.model.problem import Problem, form_size
from lshaped.routes.base import Turn
from lshaped.routes.dual.route import DualDecomposition
from lshaped.routes.extensive.mip import ExtensiveTree, HighsMip
from lshaped.routes.run import Run
from lshaped.routes.tree.route import BranchAndCut, IntegerLShapedRoute
from lshaped.support.errors import NotApplicableError
from lshaped.support.work import COMPILER_PATIENCE, SECOND

# Sizes count the rows, columns and entries of the extensive form.
_SMALL_FORM = 6000  # HiGHS is mostly done before the tree's kernels are even loaded,
_SMALL_FOR_THE_COMPILER = 200_000  # or compiled
_LARGE_FIRST_STAGE = 0.1  # of the form: decomposing then removes too little to pay for our tree
_FEW_SCENARIOS = 8  # of integer recourse, with which that is so too
# Where the integer variables take large values, very many plans are nearly optimal. HiGHS's cuts
# and heuristics settle that sooner than our tree, once it has solved the relaxation.
_LARGE_VALUE, _QUICK_RELAXATION = 10, 100_000
# For each unit of size: the work that HiGHS needs at the least, what it likely needs, and plenty.
_LEAST_WORK, _LIKELY_WORK, _AMPLE_WORK = 1e4, 5e4, 1e6
_GAP_LEFT = 0.8  # a tree that leaves more of its gap, each time that its work doubles, has stalled
_ONE_TREE = "one tree over x, with cuts from the scenarios"


def integer_turns(run: Run) -> Iterator[Turn]:
    options, method = run.options, run.options.method
    if method == "interior_point":
        raise NotApplicableError(
            "method 'interior_point' cannot keep integer variables whole: choose auto or extensive"
        )
    if method == "extensive":
        yield Turn(HighsMip(run))
        yield Turn(ExtensiveTree(run).required())
    elif method == "integer_lshaped":
        yield Turn(IntegerLShapedRoute(run).required())
    elif method == "dual_decomposition":
        yield Turn(DualDecomposition(run).required())
    elif method != "auto":
        yield Turn(_tree_for(run).required())
    else:
        yield from _automatic_turns(
            run, asks_for_cuts=bool(options.groups) or run.guess_source == "x0"
        )


def _tree_for(run: Run) -> BranchAndCut:
    if not run.instance.model.second.integer.any():
        return BranchAndCut(run)
    binary = IntegerLShapedRoute(run)
    return binary if binary.obstacle() is None else DualDecomposition(run)


def _automatic_turns(run: Run, asks_for_cuts: bool) -> Iterator[Turn]:
    tree, obstacle = _tree_for(run), ExtensiveTree(run).obstacle()
    if tree.obstacle() is not None:
        if run.needs_iterations:
            obstacle = f"the option {run.needs_iterations} rules out the extensive MIP"
        if obstacle is not None:
            raise NotApplicableError(
                f"no method takes this integer recourse, since {tree.obstacle()}, and {obstacle}. "
                "Bound that variable, or solve problem.relax('recourse')"
            )
        reason = f"the extensive MIP, since {tree.obstacle()}"
    elif asks_for_cuts:
        yield Turn(tree)
        return
    else:
        yield from _first_turns(run, tree)
        yield from _tree_turns(run, tree)
        reason = "the extensive MIP, since the tree could not close the gap"
    yield Turn(HighsMip(run), reason)
    yield Turn(ExtensiveTree(run), reason)


def _first_turns(run: Run, tree: BranchAndCut) -> Iterator[Turn]:
    """Those of HiGHS, where it should go before the tree."""
    model, size = run.instance.model, form_size(run.instance.model)
    if HighsMip(run).obstacle() or run.needs_iterations:
        return
    if reason := _reason_against(tree, model):
        work = math.inf
    elif size <= _SMALL_FORM:
        reason, work = "it is small", SECOND / 2
    elif _has_large_values(run):
        reason, work = "rounding is all that its relaxation lacks", _AMPLE_WORK * size
        if size > _QUICK_RELAXATION:
            yield _until(tree, run.clock.work + _LEAST_WORK * size, _ONE_TREE)
    elif size <= _SMALL_FOR_THE_COMPILER and not all(map(kernels.are_compiled, tree.kernels)):
        reason, work = "the kernels are not compiled yet", COMPILER_PATIENCE
    else:
        return
    yield Turn(HighsMip(run, work), f"the extensive MIP, since {reason}")


def _reason_against(tree: BranchAndCut, model: Problem) -> str | None:
    first, second = model.stages
    # In an infinite range, a search may never end that the tree's rounded cuts would.
    is_finite = np.isfinite(first.upper.base - first.lower.base)[first.integer].all()
    first_size = first.n_rows + first.n_columns + first.matrix.nnz
    if is_finite and first_size >= _LARGE_FIRST_STAGE * form_size(model):
        return "the first stage is much of the problem"
    if second.integer.any() and model.n_scenarios <= _FEW_SCENARIOS:
        return "the scenarios are few"
    if isinstance(tree, DualDecomposition) and not tree.is_promising:
        return "the scenarios are too large, or have too many links, for dual decomposition"
    return None


def _has_large_values(run: Run) -> bool:
    """Of the integer variables that are not 0, in the relaxed plan for the mean scenario."""
    first = run.instance.model.first
    if not np.any((first.upper.base - first.lower.base)[first.integer] > _LARGE_VALUE):
        return False
    plan = mean_value_plan(run.instance.model, run.clock)
    values = np.empty(0) if plan is None else np.abs(plan[first.integer])
    return bool(np.sum(values >= _LARGE_VALUE) > np.sum(values >= 0.5) / 2)


def _until(tree: BranchAndCut, work: float, reason: str = "") -> Turn:
    return Turn(tree, reason, lambda: tree.run.clock.work >= work, may_resume=True)


def _tree_turns(run: Run, tree: BranchAndCut) -> Iterator[Turn]:
    """While the tree is stalled, HiGHS gets trials with as much work as has been spent so far.

    It goes on to the end if it closes half of the tree's gap with that.
    """
    clock, bounds = run.clock, run.bounds

    patience = SECOND / 4 + _LIKELY_WORK * form_size(run.instance.model)
    if not tree.has_ended:
        yield _until(tree, clock.work + patience / 2, _ONE_TREE)
    while not tree.has_ended:
        earlier_gap = bounds.gap
        yield _until(tree, 2 * clock.work)
        if not tree.has_ended and bounds.gap >= _GAP_LEFT * earlier_gap:
            bar = bounds.upper - bounds.gap / 2 if bounds.gap < math.inf else math.inf
            reason = "a trial of the extensive MIP, since the tree's gap closes slowly"
            yield Turn(HighsMip(run, clock.work, bar), reason)
