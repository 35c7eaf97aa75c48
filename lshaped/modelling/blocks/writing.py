"""Leave a user's model in the state that its own solver would have left."""

import warnings
from abc import ABC, abstractmethod
from dataclasses import replace

from lshaped.model.problem import Problem
from lshaped.solving.answer import Decisions, Prices, decisions, prices
from lshaped.solving.front_end import FrontEnd
from lshaped.solving.result import Result
from lshaped.support.clock import Stop
from lshaped.support.errors import InputError
from lshaped.support.status import Status


class ModelWriter(FrontEnd, ABC):
    """Any result with a plan has values. Only an optimal one has prices."""

    @abstractmethod
    def write_status(self, result: Result) -> None:
        """Write how the solve ended, and remove what an earlier one left."""

    @abstractmethod
    def write_values(self, found: Decisions) -> None: ...

    @abstractmethod
    def wants_prices(self) -> bool: ...

    @abstractmethod
    def write_prices(self, problem: Problem, found: Prices) -> None: ...

    def publish_result(self, problem: Problem, result: Result) -> None:
        self.write_status(result)
        if result.x is None:
            return
        try:
            self.write_values(decisions(problem, result))
            if result.status == Status.OPTIMAL and self.wants_prices():
                self.write_prices(problem, prices(problem, result))
        except (InputError, Stop) as error:  # the result itself must still reach the user
            self.write_status(replace(result, x=None))
            message = f"the solution could not be written into the model: {error}"
            warnings.warn(message, RuntimeWarning, stacklevel=3)
