"""Leave a user's model in the state that its own solver would have left."""

import warnings
from abc import ABC, abstractmethod
from dataclasses import replace

from lshaped.model.problem import Problem
from lshaped.solving.answer import Decisions, Prices
from lshaped.solving.answer.pricing import prices_of
from lshaped.solving.answer.solved import Solved
from lshaped.solving.front_end import FrontEnd
from lshaped.solving.result import Result
from lshaped.support.clock import Clock, Stop
from lshaped.support.errors import InputError
from lshaped.support.status import Status


class ModelWriter(FrontEnd, ABC):
    """Any result with a plan has values. Only an optimal one has prices."""

    solves_scenarios = True

    @abstractmethod
    def write_status(self, result: Result) -> None:
        """Write how the solve ended, and remove what an earlier one left."""

    @abstractmethod
    def write_values(self, found: Decisions) -> None: ...

    @abstractmethod
    def wants_prices(self) -> bool: ...

    @abstractmethod
    def write_prices(self, problem: Problem, found: Prices) -> None: ...

    def publish_result(self, problem: Problem, result: Result, threads: int, clock: Clock) -> None:
        """Whatever fails, the result itself must still reach the user."""
        self.write_status(result)
        if result.x is None:
            return
        try:
            solved = Solved(problem, result, threads, clock)
            self.write_values(solved.decisions())
        except (InputError, Stop) as error:
            self.write_status(replace(result, x=None))
            _warn("the solution", error)
            return
        try:
            if result.status == Status.OPTIMAL and self.wants_prices():
                self.write_prices(problem, prices_of(solved))
        except (InputError, Stop) as error:
            _warn("the duals", error)


def _warn(subject: str, error: Exception) -> None:
    cause = error.message if isinstance(error, Stop) else error
    message = f"{subject} could not be written into the model: {cause}"
    warnings.warn(message, RuntimeWarning, stacklevel=4)
