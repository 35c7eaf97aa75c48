"""The solver's log: sizes, coefficient ranges, a line for each iteration, and a summary."""

import logging
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TextIO

import numpy as np

from lshaped.kernels import logger
from lshaped.model.multistage import Multistage
from lshaped.model.problem import Field, Problem, Stage, entries_of
from lshaped.solving.result import Iteration

# The command follows a solve here, since a callback would rule out the extensive form.
iteration_logger = logging.getLogger("lshaped.iterations")
_WIDE_RANGE = 1e9
HEADING = " iter  cut               lower bound       upper bound       gap   cuts     time"


def iteration_line(record: Iteration) -> str:
    return (
        f"{record.iteration:>5}  {record.kind:<11}{record.lower_bound:>18.10g}"
        f"{record.upper_bound:>18.10g}{record.gap:>10.2e}{record.cuts:>7}{record.wall:>8.2f}s"
    )


def describe(problem: Problem | Multistage, scenarios: str) -> str:
    """Sizes and coefficient ranges, with a warning for a range that is too wide."""
    lines = {"sense": f"{problem.sense}imise", "scenarios": scenarios}
    stages, technologies = problem.stages, problem.technologies
    if isinstance(problem, Problem):
        lines |= {"first stage": _sizes([problem.first]), "second stage": _sizes([problem.second])}
    else:
        is_independent = all(each.ndim == 1 for each in problem.probabilities[1:])
        lines |= {
            "stages": f"{problem.n_stages}, " + ("independent" if is_independent else "dependent"),
            "outcomes": f"{_span(problem.n_outcomes[1:])} in each later stage",
            "first stage": _sizes(stages[:1]),
            "later stages": _sizes(stages[1:]),
        }
    families: dict[str, list[Field]] = {
        "matrix": [*(stage.matrix for stage in stages), *technologies],
        "costs": [stage.cost for stage in stages],
        "Hessian": [stage.hessian for stage in stages],
        "row bounds": [side for stage in stages for side in (stage.row_lower, stage.row_upper)],
        "bounds": [side for stage in stages for side in (stage.lower, stage.upper)],
    }
    wide = []
    for name, members in families.items():
        sizes = np.concatenate([entries_of(member).magnitudes() for member in members])
        sizes = sizes[(sizes > 0) & np.isfinite(sizes)]
        if len(sizes):
            lines[name] = f"range [{sizes.min():.0e}, {sizes.max():.0e}]"
            if max(sizes.max(), 1.0) >= _WIDE_RANGE * min(sizes.min(), 1.0):
                wide.append(name)
    text = "\n".join(f"{label:<14}{line}" for label, line in lines.items())
    warning = f"\nwarning: bad scaling in {', '.join(wide)}. Units nearer 1 are safer."
    return text + warning * bool(wide)


def _sizes(stages: Sequence[Stage]) -> str:
    kind = "quadratic" if any(stage.hessian.nnz for stage in stages) else "linear"
    integer = sum(int(stage.integer.sum()) for stage in stages)
    return (
        f"{_span([stage.n_columns for stage in stages])} variables"
        + f" ({integer} integer)" * bool(integer)
        + f", {_span([stage.n_rows for stage in stages])} rows"
        + f", {_span([stage.matrix.nnz for stage in stages])} entries"
        + f", {'conic' if any(stage.cones for stage in stages) else kind}"
    )


def _span(counts: Sequence[int]) -> str:
    return str(counts[0]) if min(counts) == max(counts) else f"{min(counts)} to {max(counts)}"


class Log:
    """Silent unless `verbose`."""

    def __init__(self, verbose: bool) -> None:
        self.verbose = verbose

    def say(self, text: object) -> None:
        if self.verbose:
            print(text, flush=True)

    def note(self, label: str, text: str) -> None:
        self.say(f"{label:<14}{text}")

    def iteration(self, record: Iteration, remark: str = "") -> None:
        if record.iteration == 1:
            self.say(f"\n{HEADING}")
        self.progress(HEADING, f"{iteration_line(record)}  {remark}".rstrip(), record.wall)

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
