"""A method is a pairing of small parts for the one loop. To add one, add a line to `METHODS`."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass

from lshaped.cutting.rules import ByBatch, CutRule, PaperCuts, Pareto
from lshaped.cutting.steps import InOut, Level, Newton, Plain, Step, TrustRegion
from lshaped.cutting.stopping import PaperTest, StoppingRule
from lshaped.model.problem import Problem
from lshaped.recourse.choice import Choice
from lshaped.support.errors import InputError

_DENSE_CURVATURE_LIMIT = 1000  # first-stage variables, beyond which C is too large a matrix


@dataclass(frozen=True)
class Method:
    """Pass one as `solve(problem, method=...)` to run a variant of your own.

    Each solve makes its own parts, so `step`, `cuts` and `stop` are classes, or other callables.
    """

    name: str
    step: Callable[[], Step]  # where to look next
    groups: int | None = None  # of scenarios, each with its own cut; None chooses from the sizes
    curvature: bool = False  # move the recourse's known curvature into the master
    subsample: bool = False  # start from the solution of a few scenarios
    textbook: bool = False  # short for the paper's cuts, stopping test and start
    _: KW_ONLY
    cuts: Callable[[], CutRule] | None = None  # which scenarios to visit, and which cuts to make
    stop: Callable[[], StoppingRule] | None = None

    def __post_init__(self) -> None:
        for name, part in (("step", self.step), ("cuts", self.cuts), ("stop", self.stop)):
            if not (callable(part) or (part is None and name != "step")):
                raise InputError(
                    f"{name} is {part!r}, but each solve makes its own: "
                    "pass the class, or functools.partial(TheClass, ...)"
                )
        if self.curvature and self.cuts is not None:
            raise InputError(
                "curvature=True needs cuts that touch Q, so it takes no other cut rule"
            )

    @property
    def is_built_in(self) -> bool:
        return self in METHODS.values()

    @property
    def has_own_cuts(self) -> bool:
        """Whether the cuts are a user's, and so rest on a promise for this one problem."""
        return self.cuts is not None and not self.is_built_in

    def new_cut_rule(self) -> CutRule:
        return (self.cuts or (PaperCuts if self.textbook else CutRule))()

    def new_stopping_rule(self) -> StoppingRule:
        return (self.stop or (PaperTest if self.textbook else StoppingRule))()


METHODS = {
    method.name: method
    for method in (
        Method("paper", Plain, groups=1, textbook=True),
        Method("multicut", Plain),
        Method("level", Level, subsample=True),
        Method("trust_region", TrustRegion, subsample=True),
        Method("newton", Newton, curvature=True, subsample=True),
        Method("in_out", InOut),
        Method("pareto", Plain, cuts=Pareto),
        Method("batch", Plain, cuts=ByBatch),
    )
}


def resolve(method: str | Method, model: Problem, choice: Choice) -> Method:
    """A route that falls back on cuts gets `newton` where it applies, and else `trust_region`."""
    if isinstance(method, Method):
        return method
    if method == "newton" or method not in METHODS:
        is_curved = choice.factorizer is not None or choice.is_conic
        is_narrow = model.first.n_columns <= _DENSE_CURVATURE_LIMIT
        return METHODS["newton" if is_curved and is_narrow else "trust_region"]
    return METHODS[method]
