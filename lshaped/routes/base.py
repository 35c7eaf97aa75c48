"""What a route is: one algorithm's way to an optimum, which the driver runs within limits."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from lshaped.cutting.bounds import Progress
from lshaped.cutting.snapshot import Snapshot
from lshaped.routes.run import Run, State
from lshaped.support.errors import NotApplicableError

# `None` is a pause that is no iteration, at which the driver may save or suspend the route.
Iterations = Generator[Progress | None, None, None]


class Route(ABC):
    """It starts from `run.bounds`, and offers its plans and bounds there. Making one is cheap."""

    name: str  # for `Result.method`
    backend = "auto"  # for `Result.backend`
    reports_iterations = True  # which a callback, an iteration limit and a checkpoint need
    has_ended = False  # set by the driver

    def __init__(self, run: Run) -> None:
        self.run = run

    def obstacle(self) -> str | None:
        """Why the route cannot take this problem with these options, if so."""
        return None

    def required(self) -> Self:
        """For a route that the user has named, whose obstacle is an error."""
        if reason := self.obstacle():
            raise NotApplicableError(
                f"method {self.name!r} does not apply, since {reason}: choose auto"
            )
        return self

    @abstractmethod
    def work(self) -> float:
        """An estimate for the whole solve, in the units of `Clock.count`."""

    @abstractmethod
    def iterations(self) -> Iterations:
        """Return once there is no more to do. If the gap is still open, another route takes over.

        So does one after a `Stop` with the status `numerical_error`. Any other `Stop` is the
        outcome of the solve. A limit arrives as one, from `clock.check()` or at a `yield`: a route
        may catch it to offer a last plan or bound, and must raise it again.
        """

    def snapshot(self) -> Snapshot | None:
        """Its cuts so far, for a checkpoint, the next route or a later solve."""
        return None

    def states(self) -> dict[str, State]:
        """All else that a checkpoint should keep. `run.stored` reads it back."""
        return {}

    @property
    def test_value(self) -> float:
        """For `Result.rvt`."""
        return self.run.bounds.gap

    @cached_property
    def steps(self) -> Iterations:
        """The one run of `iterations`, with which a later turn goes on."""
        return self.iterations()


@dataclass(frozen=True)
class Turn:
    """A route's go at the problem."""

    route: Route
    reason: str = ""  # for the log
    is_over_budget: Callable[[], bool] = lambda: False  # asked at each `yield`
    may_resume: bool = False  # keep the route's threads and memory for a later turn
