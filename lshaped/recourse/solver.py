"""What a scenario solver is: see `choice` for the list of them."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from lshaped.backends.verified import Outcome
from lshaped.model.data import Array
from lshaped.model.problem import Problem
from lshaped.support.clock import Clock

UNSOLVED, SOLVED, INFEASIBLE, UNBOUNDED = map(int, Outcome)  # NumPy compares enums slowly


@dataclass(slots=True)
class Solutions:
    """A row for each scenario of a block. An infeasible one has its violation and Farkas ray."""

    outcomes: NDArray[np.int8]
    values: Array  # the cost of a feasible y, or +inf
    bounds: Array  # at most Q: the height of the cut
    duals: Array
    decisions: Array  # no rows, where they are not wanted

    @classmethod
    def unsolved(cls, part: Problem, keep_decisions: bool) -> "Solutions":
        count, second = part.n_scenarios, part.second
        return cls(
            np.full(count, Outcome.UNSOLVED, np.int8),
            np.zeros(count),
            np.zeros(count),
            np.zeros((count, second.n_rows)),
            np.zeros((count if keep_decisions else 0, second.n_columns)),
        )

    @classmethod
    def joined(cls, parts: list["Solutions"]) -> "Solutions":
        """In new arrays."""
        columns = ([getattr(part, each.name) for part in parts] for each in fields(cls))
        return cls(*map(np.concatenate, columns))


class ScenarioSolver(ABC):
    """A compiled solver for one block, which keeps the warm starts of its scenarios."""

    @abstractmethod
    def solve(self, shifts: Array, solutions: Solutions, clock: Clock) -> None:
        """Fill in what it can, and count its work, and leave the rest unsolved for a library.

        `shifts` holds Tx, in one row for all scenarios or in a row for each.
        """

    def sharpen(self) -> None:  # noqa: B027
        """After a stall: from now on, find every digit. An exact method has nothing to do."""
