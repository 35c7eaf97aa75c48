"""A method is a pairing of small parts for the one loop. To add one, add a line to `METHODS`."""

from collections.abc import Callable
from dataclasses import dataclass

from lshaped.model.problem import Problem
from lshaped.recourse.choice import Choice
from lshaped.steps import Level, Newton, Plain, Step, TrustRegion
from lshaped.support.errors import InputError


@dataclass(frozen=True)
class Method:
    """Pass one as `solve(problem, method=...)` to run a variant of your own."""

    name: str
    step: Callable[[], Step]  # makes the part that decides where to look next
    groups: int | None = None  # of scenarios, each with its own cut; None chooses from the sizes
    curvature: bool = False  # move the recourse's known curvature into the master
    subsample: bool = False  # start from the solution of a few scenarios
    textbook: bool = False  # one cut a pass, none dropped, and the paper's stopping test

    def __post_init__(self) -> None:
        if not callable(self.step):
            raise InputError(
                f"step is {self.step!r}, but each solve makes its own: "
                "pass the class, or functools.partial(TheClass, ...)"
            )


METHODS = {
    method.name: method
    for method in (
        Method("paper", Plain, groups=1, textbook=True),
        Method("multicut", Plain),
        Method("level", Level, subsample=True),
        Method("trust_region", TrustRegion, subsample=True),
        Method("newton", Newton, curvature=True, subsample=True),
    )
}
_DENSE_CURVATURE_LIMIT = 1000  # first-stage variables


def method_names() -> list[str]:
    return ["auto", *METHODS, "extensive"]


def require_known(method: object) -> None:
    if not isinstance(method, Method) and method not in method_names():
        raise InputError(f"method is {method!r}: choose one of {', '.join(method_names())}")


def resolve(method: str | Method, model: Problem, choice: Choice) -> Method:
    """Both `auto` and `newton` mean `newton` where it applies, and else `trust_region`."""
    if isinstance(method, Method):
        return method
    if method in ("auto", "newton"):
        curved = choice.factorizer is not None and model.first.n_columns <= _DENSE_CURVATURE_LIMIT
        return METHODS["newton" if curved else "trust_region"]
    return METHODS[method]


def group_count(model: Problem, choice: Choice, scenarios: int, curved: bool) -> int:
    """More groups save passes, but each costs the master about n² operations an iteration.

    A `curved` master already has much of what more cuts would tell it.
    """
    n, fewest = model.first.n_columns, 8 if curved else 32
    affordable = scenarios * choice.seconds / (3e-6 + 3e-8 * n * n)
    wanted = max(affordable, fewest if choice.factorizer else 100)
    return int(min(scenarios, max(fewest, min(wanted, 6 * n, 200_000 / n))))
