"""One call of `solve`, as its routes see it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lshaped.model.data import Array
from lshaped.model.instance import Instance
from lshaped.solving.ending import Ending
from lshaped.solving.log import Log
from lshaped.solving.result import Iteration
from lshaped.solving.settings import Settings
from lshaped.support.clock import Clock, Stop
from lshaped.support.status import Status


@dataclass
class Run:
    """Routes share `ending`, so that a later one keeps the best point and bounds of an earlier.

    All numbers are in the solver's units, as a minimisation.
    """

    instance: Instance
    settings: Settings
    clock: Clock
    log: Log
    ending: Ending
    start: Array | None = None  # a plan to start from, with any auxiliary variables
    has_x0: bool = False  # or else `start` comes from an earlier result

    @property
    def abs_tol(self) -> float:
        return self.settings.abs_tol / abs(self.instance.scaling.objective_unit)

    @property
    def tolerance(self) -> float:
        """The gap that counts as closed."""
        if self.ending.point is None:
            return self.abs_tol
        return max(self.abs_tol, self.settings.rel_tol * abs(self.ending.upper))

    @property
    def is_solved(self) -> bool:
        return abs(self.ending.upper - self.ending.lower) <= self.tolerance

    @property
    def option_on_passes(self) -> str | None:
        """The name of a given option that only a decomposition honours."""
        for name in ("callback", "max_iterations", "groups", "checkpoint", "client"):
            if getattr(self.settings, name) is not None:
                return name
        return "x0" if self.has_x0 else None

    def offer_point(self, point: Array, cost: float, value_at_risk: float | None = None) -> None:
        """`cost` must be that of a feasible y in every scenario, or more."""
        ending = self.ending
        if cost < ending.upper:
            ending.point, ending.upper, ending.value_at_risk = point, cost, value_at_risk

    def offer_bound(self, lower: float) -> None:
        """`lower` must be proven for the whole problem."""
        self.ending.lower = max(self.ending.lower, lower)

    def record_iteration(self, kind: str, cuts: int) -> None:
        """Log a pass with the bounds so far. Raises `Stop` if the user wants no more."""
        ending = self.ending
        lower, upper = self.instance.scaling.user_bounds(
            min(ending.lower, ending.upper), ending.upper
        )
        number = len(ending.history) + 1
        record = Iteration(number, kind, lower, upper, upper - lower, cuts, self.clock.wall)
        ending.history.append(record)
        ending.nfe += kind == "feasibility"
        ending.nop += kind != "feasibility"
        self.log.iteration(record)
        callback = self.settings.callback
        if callback is not None and _is_true(callback(record)):
            raise Stop(Status.INTERRUPTED, "stopped by the callback")
        self.check_iteration_limit()

    def check_iteration_limit(self) -> None:
        limit = self.settings.max_iterations
        if limit is not None and len(self.ending.history) >= limit:
            raise Stop(Status.ITERATION_LIMIT, f"reached the limit of {limit} iterations")


# A route returns once the gap is closed, and raises `Stop` for every other outcome. After a
# `numerical_error`, another route may take over.
Route = Callable[[Run], None]


def _is_true(answer: object) -> bool:
    """A callback that happens to return a count, as `file.write` does, does not mean to stop."""
    return isinstance(answer, bool | np.bool_) and bool(answer)
