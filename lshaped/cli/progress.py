"""What a command shows on standard error while it solves."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout

from lshaped.solving.log import iteration_logger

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
        self._due, self._heading = _SILENT_SECONDS, ""

    def emit(self, record: logging.LogRecord) -> None:
        heading, wall = vars(record)["heading"], vars(record)["wall"]
        if wall >= self._due:
            if heading != self._heading:  # each route has a table of its own
                print(heading, file=sys.stderr)
            print(record.getMessage(), file=sys.stderr, flush=True)
            self._due, self._heading = wall + _SECONDS_BETWEEN_LINES, heading
