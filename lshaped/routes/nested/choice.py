"""Which routes a multistage problem takes, and in which order."""

from collections.abc import Callable, Iterator

from lshaped.routes.base import Turn
from lshaped.routes.nested.extensive import ExtensiveTree
from lshaped.routes.nested.findings import NestedRun
from lshaped.routes.nested.route import SDDP, Nested
from lshaped.support.work import SECOND

_NODES_PER_OUTCOME = 100  # up to which sweeps of the tree beat sampled paths
_SMALL_QUADRATIC_TREE = 2_000_000  # rows, columns and entries
_PATIENCE = 2.5  # times the work of the extensive form, that cuts get before it
_LEAST_PATIENCE = 0.2 * SECOND
_FALLBACK = "the extensive form"


def _automatic_turns(run: NestedRun) -> Iterator[Turn]:
    """Cuts go first where they are quick, since they leave a policy for any state."""
    chain, extensive = run.findings.chain, ExtensiveTree(run)
    if not chain.is_linear and chain.tree_size <= _SMALL_QUADRATIC_TREE:
        yield Turn(extensive, "the extensive form, since cuts are slow on quadratic stages")
    nested, problem = Nested(run), chain.problem
    is_bushy = sum(problem.n_nodes) > _NODES_PER_OUTCOME * sum(problem.n_outcomes)
    cuts = SDDP(run) if is_bushy or nested.obstacle() else nested
    if extensive.obstacle() is None and not (extensive.has_ended or run.needs_iterations):
        budget = run.clock.work + max(_PATIENCE * extensive.work(), _LEAST_PATIENCE)
        yield Turn(cuts, cuts.name, lambda: run.clock.work > budget, may_resume=True)
        yield Turn(extensive, _FALLBACK)
    if not cuts.has_ended:
        yield Turn(cuts, cuts.name)
    if not extensive.has_ended:
        yield Turn(extensive, _FALLBACK)


def _nested_turns(run: NestedRun) -> Iterator[Turn]:
    """Cuts cannot prove that a problem is unbounded, as the extensive form can."""
    yield Turn(Nested(run).required())
    yield Turn(ExtensiveTree(run), _FALLBACK)


def _sampled_turns(run: NestedRun) -> Iterator[Turn]:
    yield Turn(SDDP(run))
    yield Turn(ExtensiveTree(run), _FALLBACK)


def _extensive_turns(run: NestedRun) -> Iterator[Turn]:
    yield Turn(ExtensiveTree(run).required())
    yield Turn(Nested(run), "nested")


ROUTES: dict[str, Callable[[NestedRun], Iterator[Turn]]] = {
    "auto": _automatic_turns,
    "nested": _nested_turns,
    "sddp": _sampled_turns,
    "extensive": _extensive_turns,
}
