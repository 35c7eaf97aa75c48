"""The solver's log: sizes, coefficient ranges, a line for each iteration, and a summary."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO

import numpy as np

from lshaped.kernels import logger
from lshaped.model.problem import Field, Problem, entries_of
from lshaped.solving.result import Iteration

# The command follows a solve here, since a callback would make `auto` decompose.
iteration_logger = logging.getLogger("lshaped.iterations")
_WIDE_RANGE = 1e9
HEADING = " iter  cut               lower bound       upper bound       gap   cuts     time"


def iteration_line(record: Iteration) -> str:
    return (
        f"{record.iteration:>5}  {record.kind:<11}{record.lower_bound:>18.10g}"
        f"{record.upper_bound:>18.10g}{record.gap:>10.2e}{record.cuts:>7}{record.wall:>8.2f}s"
    )


def describe(problem: Problem, scenarios: str) -> str:
    """Sizes and coefficient ranges, with a warning for a range that is too wide."""
    first, second = problem.first, problem.second
    lines = [f"{'sense':<14}{problem.sense}imise", f"{'scenarios':<14}{scenarios}"]
    for name, stage in (("first stage", first), ("second stage", second)):
        kind = "conic" if stage.cones else "quadratic" if stage.hessian.nnz else "linear"
        sizes = f"{stage.n_columns} variables, {stage.n_rows} rows, {stage.matrix.nnz} entries"
        lines.append(f"{name:<14}{sizes}, {kind}")
    families: dict[str, list[Field]] = {
        "matrix": [first.matrix, second.matrix, problem.technology],
        "costs": [first.cost, second.cost],
        "Hessian": [first.hessian, second.hessian],
        "row bounds": [first.row_lower, first.row_upper, second.row_lower, second.row_upper],
        "bounds": [first.lower, first.upper, second.lower, second.upper],
    }
    wide = []
    for name, members in families.items():
        sizes_seen = np.concatenate([entries_of(member).magnitudes() for member in members])
        sizes_seen = sizes_seen[(sizes_seen > 0) & np.isfinite(sizes_seen)]
        if len(sizes_seen):
            smallest, largest = sizes_seen.min(), sizes_seen.max()
            lines.append(f"{name:<14}range [{smallest:.0e}, {largest:.0e}]")
            if max(largest, 1.0) >= _WIDE_RANGE * min(smallest, 1.0):
                wide.append(name)
    if wide:
        lines.append(f"warning: bad scaling in {', '.join(wide)}. Units nearer 1 are safer.")
    return "\n".join(lines)


class Log:
    """Silent unless `verbose`."""

    def __init__(self, verbose: bool) -> None:
        self.verbose = verbose

    def say(self, text: object) -> None:
        if self.verbose:
            print(text, flush=True)

    def note(self, label: str, text: str) -> None:
        self.say(f"{label:<14}{text}")

    def iteration(self, record: Iteration) -> None:
        if record.iteration == 1:
            self.say(f"\n{HEADING}")
        self.progress(HEADING, iteration_line(record), record.wall)

    def progress(self, heading: str, line: str, wall: float) -> None:
        """A line of the table below `heading`."""
        iteration_logger.debug("%s", line, extra={"heading": heading, "wall": wall})
        self.say(line)


@contextmanager
def announcing_compilation(stream: TextIO | None = None) -> Iterator[None]:
    """Show the logger's one message, unless someone already listens to it."""
    handler, level = logging.StreamHandler(stream or sys.stderr), logger.level
    if not (logger.hasHandlers() and logger.isEnabledFor(logging.INFO)):
        logger.addHandler(handler)
        logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
