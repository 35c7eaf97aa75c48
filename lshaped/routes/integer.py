"""Which routes a problem with integer variables takes: the extensive MIP, or a tree."""

import math
from collections.abc import Iterator

import numpy as np

from lshaped import kernels
from lshaped.model.problem import Problem, form_size
from lshaped.routes.base import Turn
from lshaped.routes.dual.route import DualDecomposition
from lshaped.routes.extensive.mip import ExtensiveTree, HighsMip
from lshaped.routes.run import Run
from lshaped.routes.tree.route import BranchAndCut, IntegerLShapedRoute
from lshaped.support.errors import NotApplicableError

# Sizes count the rows, columns and entries of the extensive form.
_SMALL_FORM = 6000  # HiGHS is mostly done before the tree's kernels are even loaded,
_SMALL_FOR_THE_COMPILER = 200_000  # or compiled,
_TRIAL_WORK, _COMPILER_TRIAL_WORK = 1e9, 4e9  # and it gets this much work to show that
_LARGE_FIRST_STAGE = 0.1  # of the form: decomposing then removes too little to pay for our tree
_TREE_WORK, _TREE_ENTRY_WORK = 3e8, 1e5  # what HiGHS would likely need, and the tree gets anyway
_GAP_LEFT = 0.8  # a tree that leaves more of its gap, each time that its work doubles, has stalled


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
        if (trial := _first_trial(run.instance.model, tree)) is not None:
            yield Turn(HighsMip(run, trial[1]), f"the extensive MIP, since {trial[0]}")
        yield from _tree_turns(run, tree)
        reason = "the extensive MIP, since the tree could not close the gap"
    yield Turn(HighsMip(run), reason)
    yield Turn(ExtensiveTree(run), reason)


def _first_trial(model: Problem, tree: BranchAndCut) -> tuple[str, float] | None:
    """Why HiGHS goes first, and the work that it gets."""
    first, size = model.first, form_size(model)
    # In an infinite range, a search may never end that the tree's rounded cuts would.
    is_finite = np.isfinite(first.upper.base - first.lower.base)[first.integer].all()
    if is_finite and first.n_rows + first.n_columns + first.matrix.nnz >= _LARGE_FIRST_STAGE * size:
        return "the first stage is much of the problem", math.inf
    if isinstance(tree, DualDecomposition) and not tree.has_few_copies:
        return "too many variables link the stages for dual decomposition", math.inf
    if size <= _SMALL_FORM:
        return "it is small", _TRIAL_WORK
    if size <= _SMALL_FOR_THE_COMPILER and not all(map(kernels.are_compiled, tree.kernels)):
        return "the kernels are not compiled yet", _COMPILER_TRIAL_WORK
    return None


def _tree_turns(run: Run, tree: BranchAndCut) -> Iterator[Turn]:
    """While the tree is stalled, HiGHS gets trials with as much work as has been spent so far.

    It goes on to the end if it closes half of the tree's gap with that.
    """
    clock, bounds = run.clock, run.bounds

    def until(work: float, reason: str = "") -> Turn:
        return Turn(tree, reason, lambda: clock.work >= work, may_resume=True)

    patience = _TREE_WORK + _TREE_ENTRY_WORK * form_size(run.instance.model)
    yield until((clock.work + patience) / 2, "one tree over x, with cuts from the scenarios")
    while not tree.has_ended:
        earlier_gap = bounds.gap
        yield until(2 * clock.work)
        if not tree.has_ended and bounds.gap >= _GAP_LEFT * earlier_gap:
            bar = bounds.upper - bounds.gap / 2 if bounds.gap < math.inf else math.inf
            reason = "a trial of the extensive MIP, since the tree's gap closes slowly"
            yield Turn(HighsMip(run, clock.work, bar), reason)
