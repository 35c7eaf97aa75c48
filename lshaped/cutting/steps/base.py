"""What a step is."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from lshaped.cutting.master.request import Reply
from lshaped.cutting.search import Search
from lshaped.model.data import Array

_MOST_WIDENINGS = 30  # which take a region from the smallest to far beyond any x
_BLIND_WIDENINGS = 4  # while the master has no minimum
_ACCURACY, _FINEST_ACCURACY = 1e-3, 0.01  # of a master: shares of the decrease, and the tolerance
_TRUSTED_DECREASE = 3  # times the master's accuracy: a smaller decrease may be its error
_ROUGH = 0.1  # of the tolerance: a master less accurate than this cannot say that nothing is left
_MOST_OF_GAP = 0.5  # a step that promises this share is as good as a wider one
_NO_DECREASE = 1e-300  # keeps a ratio defined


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
        for attempt in range(_MOST_WIDENINGS):
            accuracy = self.accuracy(search)
            reply = self.nearby(search)
            if reply is None:
                break
            self.predicted = float(search.upper - search.master.value(reply.point))
            if self.predicted > max(search.tolerance, _TRUSTED_DECREASE * accuracy):
                return reply.point
            if accuracy > _ROUGH * search.tolerance:
                self.predicted = 0.0  # the master was too rough to tell: ask again
                continue
            bounded = search.prove_bound() is not None
            if search.converged or self.predicted > _MOST_OF_GAP * search.gap:
                return reply.point
            if not bounded and attempt >= _BLIND_WIDENINGS:
                # The model falls too gently to see, and a cut out here ends that.
                return reply.point
            self.widen()
        return search.prove_bound()

    def achieved(self, search: Search, value: float) -> float:
        """The share of the predicted decrease that came true."""
        return float(search.upper - value) / max(self.predicted, _NO_DECREASE)

    def accuracy(self, search: Search) -> float:
        """A master need only be solved to a small part of the likely decrease."""
        return max(_ACCURACY * self.predicted, _FINEST_ACCURACY * search.tolerance)
