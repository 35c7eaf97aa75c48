"""What a step is."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from lshaped.master.request import Reply
from lshaped.master.search import Search
from lshaped.model.data import Array


@dataclass
class Step(ABC):
    """A dataclass of numbers: its fields are its whole state, which a checkpoint saves."""

    @abstractmethod
    def propose(self, search: Search) -> Array | None:
        """The next point to evaluate, or None if the master failed. `search.best` exists."""

    def review(self, search: Search, point: Array, value: float) -> None:  # noqa: B027
        """Learn the true cost of the proposal, +inf if infeasible, before `search` records it."""

    def restart(self) -> None:  # noqa: B027
        """Prepare to go on from a subsample's solution, with more scenarios and no cuts."""


@dataclass
class Stabilized(Step):
    """A step that stays near the best point, and looks farther once nothing is to gain there."""

    predicted: float = 0.0  # the decrease that the model promised for the last proposal

    @abstractmethod
    def nearby(self, search: Search) -> Reply | None:
        """Minimise the model near `search.best`."""

    @abstractmethod
    def widen(self) -> None: ...

    def propose(self, search: Search) -> Array | None:
        for attempt in range(30):
            accuracy = self.accuracy(search)
            reply = self.nearby(search)
            if reply is None:
                break
            self.predicted = search.upper - search.master.value(reply.point)
            if self.predicted > max(search.tolerance, 3 * accuracy):
                return reply.point
            if accuracy > 0.1 * search.tolerance:
                self.predicted = 0.0  # the master was too rough to tell: ask again
                continue
            bounded = search.prove_bound() is not None
            if search.converged or self.predicted > 0.5 * search.gap:
                return reply.point
            if not bounded and attempt >= 4:
                return (
                    reply.point
                )  # the model falls too gently to see, and a cut out here ends that
            self.widen()
        return search.prove_bound()

    def achieved(self, search: Search, value: float) -> float:
        """The share of the predicted decrease that came true."""
        return (search.upper - value) / max(self.predicted, 1e-300)

    def accuracy(self, search: Search) -> float:
        """A master need only be solved to a small part of the likely decrease."""
        return max(1e-3 * self.predicted, 0.01 * search.tolerance)
