"""Which routes a solve takes, and in which order."""

from collections.abc import Callable, Iterator

from lshaped.cutting.methods import METHODS
from lshaped.model.problem import form_size
from lshaped.routes.auto import TINY, automatic_turns
from lshaped.routes.base import Turn
from lshaped.routes.cuts.route import CuttingPlanes
from lshaped.routes.extensive.route import Extensive
from lshaped.routes.integer import integer_turns
from lshaped.routes.interior.route import InteriorPoint
from lshaped.routes.run import Run

# Each turn is asked for only once the one before it has left the gap open.
Turns = Callable[[Run], Iterator[Turn]]


def _cut_turns(run: Run) -> Iterator[Turn]:
    yield Turn(CuttingPlanes(run))


def _extensive_turns(run: Run) -> Iterator[Turn]:
    yield Turn(Extensive(run).required())


def _interior_turns(run: Run) -> Iterator[Turn]:
    """The method finds optima alone. Where it finds none, another route shows why."""
    interior = InteriorPoint(run)
    yield Turn(interior.required())
    # In a large form, a library is slow to prove that there is no optimum.
    if not interior.has_diverged or form_size(run.instance.model) <= TINY:
        yield Turn(Extensive(run), "the extensive form")
    yield Turn(CuttingPlanes(run), "cuts")


ROUTES: dict[str, Turns] = {
    "auto": automatic_turns,
    **dict.fromkeys(METHODS, _cut_turns),
    "extensive": _extensive_turns,
    "interior_point": _interior_turns,
    # With no integer variable, the root of their tree is the whole solve.
    **dict.fromkeys(("integer_lshaped", "dual_decomposition"), _cut_turns),
}


def turns_for(run: Run) -> Iterator[Turn]:
    method = run.options.method
    turns = ROUTES[method] if isinstance(method, str) else _cut_turns
    return applicable(run, (integer_turns if run.instance.model.has_integers else turns)(run))


def applicable(run: Run, turns: Iterator[Turn]) -> Iterator[Turn]:
    """A route without iterations has to be named, if an option asks for them."""
    method = run.options.method
    for turn in turns:
        route = turn.route
        is_mute = run.needs_iterations and not route.reports_iterations and route.name != method
        if not is_mute and route.obstacle() is None:
            yield turn
