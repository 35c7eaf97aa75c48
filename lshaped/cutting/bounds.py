"""The incumbent and the proven bound of a minimisation, in the solver's units."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from lshaped.model.data import Array
from lshaped.model.tolerances import bounds_cross

CROSSED = "rounding errors put the lower bound above the upper bound"

_CUTOFF_SHARE = 0.99  # of the tolerance, so that rounding cannot leave the final gap just open


class Progress(NamedTuple):
    """What a search yields after each iteration, once it has updated its bounds."""

    kind: str  # "optimality" or "feasibility" after the cuts that it gave, or else its own name
    cuts: int = 0  # in the master
    remark: str = ""  # for the log alone


@dataclass(frozen=True, eq=False)
class Incumbent:
    """A plan, with the cost of a feasible y in every scenario, or more."""

    x: Array
    cost: float
    value_at_risk: float | None = None
    integers: Array | None = None  # those of that y, by scenario, where the recourse has any


@dataclass
class Bounds:
    rel_tol: float
    abs_tol: float
    incumbent: Incumbent | None = None
    lower: float = -math.inf  # +inf once no plan is proven to exist

    @property
    def upper(self) -> float:
        return math.inf if self.incumbent is None else self.incumbent.cost

    @property
    def value_at_risk(self) -> float | None:
        return None if self.incumbent is None else self.incumbent.value_at_risk

    @property
    def gap(self) -> float:
        return math.inf if self.incumbent is None else self.upper - self.lower

    @property
    def tolerance(self) -> float:
        """The gap that counts as closed."""
        return self.abs_tol if self.incumbent is None else self.tolerance_at(self.upper)

    @property
    def cutoff(self) -> float:
        """A part of the search whose bound reaches this holds nothing that is worth a look."""
        if self.incumbent is None:
            return math.inf
        # With a tolerance beyond 1, a better plan could raise the cutoff, and reopen closed nodes.
        return self.upper - _CUTOFF_SHARE * min(self.tolerance, max(self.abs_tol, abs(self.upper)))

    @property
    def are_crossed(self) -> bool:
        """Then rounding has spoilt the lower bound."""
        return bounds_cross(self.lower, self.upper, self.tolerance)

    @property
    def are_closed(self) -> bool:
        return self.gap <= self.tolerance and not self.are_crossed

    def tolerance_at(self, cost: float) -> float:
        return max(self.abs_tol, self.rel_tol * abs(cost))

    def offer(
        self,
        x: Array,
        cost: float,
        value_at_risk: float | None = None,
        integers: Array | None = None,
    ) -> bool:
        """Keep the plan if it is the best so far, and say whether it is."""
        if is_better := cost < self.upper:
            self.incumbent = Incumbent(x, float(cost), value_at_risk, integers)
        return is_better

    def raise_lower(self, bound: float) -> None:
        """`bound` must be proven for the whole problem."""
        self.lower = max(self.lower, float(bound))
