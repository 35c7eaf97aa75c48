"""What `lshaped solve` does with the policy of a multistage problem."""

import warnings
from argparse import Namespace
from collections.abc import Sequence

from lshaped.analysis.csv_files import SIMULATION, require_free, write_tables
from lshaped.model.validation import require_count
from lshaped.routes.nested.policy_file import require_replaceable
from lshaped.solving.result import Result
from lshaped.support.text import printable


def require_outputs(arguments: Namespace) -> None:
    """Before a long solve, and not after it."""
    require_count("--paths", arguments.paths, 1)
    if arguments.policy is not None:
        require_replaceable(arguments.policy)
    if arguments.out is not None:
        require_free(arguments.out, SIMULATION)


def write_outputs(arguments: Namespace, result: Result, names: Sequence[str]) -> None:
    wanted = [path for path in (arguments.policy, arguments.out) if path is not None]
    if result.x is None or result.policy is None:
        for path in wanted:
            warnings.warn(f"there is no policy, so {path} is left as it was", stacklevel=1)
        return
    if arguments.policy is not None:
        result.policy.save(arguments.policy)
        _say(arguments, f"The policy is in {arguments.policy}")
    if arguments.out is not None:
        import pandas as pd

        simulated = result.policy.simulate(arguments.paths, seed=arguments.seed)
        tables = {
            "first": pd.Series(result.x, index=names, name="value"),
            "decisions": simulated.decisions.reset_index(level=1, allow_duplicates=True),
            "prices": simulated.prices.reset_index(level=1, allow_duplicates=True),
            "paths": pd.Series(simulated.costs, name="cost"),
        }
        write_tables(arguments.out, tables, SIMULATION)
        _say(arguments, f"The tables of {arguments.paths:,} simulated paths are in {arguments.out}")


def _say(arguments: Namespace, text: str) -> None:
    if not arguments.json:
        print(f"\n{printable(text)}")
