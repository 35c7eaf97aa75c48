"""What `lshaped solve` prints below the result."""

from lshaped.analysis.summary import no_prices, price_tables, spread_table
from lshaped.cli.output import print_table
from lshaped.model.problem import Problem
from lshaped.solving.answer.pricing import prices_of
from lshaped.solving.answer.solved import Solved
from lshaped.solving.result import Result
from lshaped.support.clock import Clock, Stop
from lshaped.support.errors import InputError

# Prices take an array for all scenarios, and several passes. Beyond this many, only on request.
_MOST_PRICES = 5_000_000


def print_scenarios_and_prices(
    problem: Problem, result: Result, threads: int | None, time_limit: float | None
) -> None:
    """Of an optimal result. Each table appears once it is known, and none fails the command."""
    solved, second = Solved(problem, result, threads, Clock(time_limit)), problem.second
    try:
        with solved.clock.catching_interrupts():
            print_table(spread_table(problem, solved.point, solved.costs))
            if problem.n_scenarios * (second.n_rows + second.n_columns) > _MOST_PRICES:
                print_table(no_prices("left out for a problem this large: --out finds them"))
                return
            for table in price_tables(problem, solved.point, prices_of(solved, thorough=False)):
                print_table(table)
    except Stop as stop:
        print_table(no_prices(f"left out ({stop.message}): --out tries harder"))
    except InputError:
        print_table(no_prices("left out, since the scenarios could not be solved again"))
