"""What a command shows on standard error while it solves."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout

from lshaped.solving.log import HEADING, iteration_line, iteration_logger
from lshaped.solving.result import Iteration

_SILENT_SECONDS = 2.0  # a solve this short needs no sign of life
_SECONDS_BETWEEN_LINES = 1.0


@contextmanager
def showing_progress(verbose: bool) -> Iterator[None]:
    """The full log if `verbose`, and else a line of it now and then."""
    handler = logging.NullHandler() if verbose else _Progress()
    level, propagates = iteration_logger.level, iteration_logger.propagate
    iteration_logger.addHandler(handler)
    iteration_logger.setLevel(logging.DEBUG)
    iteration_logger.propagate = False
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        iteration_logger.removeHandler(handler)
        iteration_logger.setLevel(level)
        iteration_logger.propagate = propagates


class _Progress(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._due, self._has_begun = _SILENT_SECONDS, False

    def emit(self, record: logging.LogRecord) -> None:
        for iteration in record.args or ():
            if isinstance(iteration, Iteration) and iteration.wall >= self._due:
                if not self._has_begun:
                    print(HEADING, file=sys.stderr)
                print(iteration_line(iteration), file=sys.stderr, flush=True)
                self._due, self._has_begun = iteration.wall + _SECONDS_BETWEEN_LINES, True
