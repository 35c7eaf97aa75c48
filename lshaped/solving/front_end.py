"""All that the solver asks of whatever made a problem, and all that it tells it."""

from collections.abc import Iterable, Sequence
from typing import Any

from lshaped.model import validation
from lshaped.model.data import Array
from lshaped.model.problem import Problem, mean_value
from lshaped.solving.result import Result
from lshaped.support.clock import Clock


class FrontEnd:
    """The protocol, with the behaviour that suits a problem made of arrays.

    A modelling layer overrides what it needs, and puts an instance in its problem's `front_end`.
    Plans, decisions and results are in the user's units and sense.
    """

    solves_scenarios = False  # in `publish_result`, so that time must be kept in hand for that

    def read_plan(self, problem: Problem, name: str, value: Any) -> Array:
        """A user's plan as a vector of `problem.n_decisions` numbers. `name` is for errors."""
        return validation.read_plan(name, value, problem.first.column_names, problem.n_decisions)

    def label_decisions(self, decisions: Array) -> Any:
        """The y of one scenario, or a row for each, in the form that the user expects."""
        return decisions

    def mean_value(self, problem: Problem) -> Problem:
        """The problem with one scenario, in which the random data takes its mean."""
        return mean_value(problem)

    def earlier_forms(self) -> Iterable[Problem]:
        """The same model as earlier releases translated it, to resume their checkpoints."""
        return ()

    def require_current(self) -> None:
        """Raise `InputError` if the user's model has changed since it was translated."""

    def objection(self, problem: Problem, result: Result) -> str | None:
        """Why an `optimal` result does not hold in the user's own model, if it does not."""
        return None

    def publish_plan(self, x: Array | None) -> None:
        """Receive a plan that was found for this problem, or for a sample of its model."""

    def publish_result(self, problem: Problem, result: Result, threads: int, clock: Clock) -> None:
        """Receive the result of a solve, after its plan. The solve's limits still hold."""

    def constraint_prices(
        self, stage: int, rows: Array, columns: Array
    ) -> tuple[Sequence[str], Array] | None:
        """The names and prices of the user's constraints, where those are not simply the rows.

        `stage` is 0 or 1. Its `rows` and `columns` have their prices, in a row for each scenario.
        """
        return None

    def constraints_behind(self, scenario: int | None, column: int, side: float) -> list[str]:
        """The user's constraints that became a bound of an auxiliary column, for a conflict.

        `scenario` is None in the first stage. `side` is above 0 for the lower bound, below 0 for
        the upper one, and 0 for both.
        """
        return []


def front_end_of(problem: Problem) -> FrontEnd:
    return problem.front_end or FrontEnd()
