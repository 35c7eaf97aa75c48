"""What a stage is asked, and what it answers."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lshaped.backends.verified import Outcome
from lshaped.model.data import Array, Indices, Selection
from lshaped.routes.nested.chain import Link

UNSOLVED, SOLVED, INFEASIBLE, UNBOUNDED = map(int, Outcome)  # NumPy compares enums slowly


class Jobs(NamedTuple):
    """Job k is the stage's problem in outcomes[k], from states[parents[k]] of the stage before."""

    states: Array
    parents: Indices
    outcomes: Indices

    @classmethod
    def first(cls) -> "Jobs":
        """The one problem of stage 0."""
        return cls(np.empty((1, 0)), np.zeros(1, np.int64), np.zeros(1, np.int64))

    def only(self, kept: Selection) -> "Jobs":
        return Jobs(self.states, self.parents[kept], self.outcomes[kept])


class Answers(NamedTuple):
    """A row for each job. An infeasible one has its violation as `bounds`, and that one's slope."""

    status: NDArray[np.int8]
    bounds: Array  # at most the cost from this stage on
    costs: Array  # of this stage alone; infinite where there is no decision
    slopes: Array  # of the bound, in the state that comes in
    states: Array  # that go out
    decisions: Array  # these two have no rows, where they are not wanted
    duals: Array

    @classmethod
    def unsolved(cls, link: Link, count: int, in_full: bool) -> "Answers":
        listed = count if in_full else 0
        return cls(
            np.zeros(count, np.int8),
            np.full(count, -np.inf),
            np.full(count, np.inf),
            np.zeros((count, link.technology.shape[1])),
            np.zeros((count, len(link.state))),
            np.zeros((listed, link.stage.n_columns)),
            np.zeros((listed, link.stage.n_rows)),
        )

    @classmethod
    def joined(cls, parts: Sequence["Answers"]) -> "Answers":
        return parts[0] if len(parts) == 1 else cls(*map(np.concatenate, zip(*parts, strict=True)))

    def only(self, kept: Any) -> "Answers":
        """A slice gives views, through which a solver can write."""
        return Answers._make(each[kept] if len(each) else each for each in self._arrays())

    def put(self, which: Indices, other: "Answers") -> None:
        for mine, theirs in zip(self._arrays(), other._arrays(), strict=True):
            if len(mine):
                mine[which] = theirs

    def _arrays(self) -> list[Any]:
        return [*self]
