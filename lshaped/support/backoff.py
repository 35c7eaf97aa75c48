"""When to try again something that has been failing."""

_FREE_FAILURES = 3  # in a row: fewer may be chance
_LONGEST_WAIT = 32  # turns, so that a change of fortune is still noticed


class Backoff:
    """After a few failures in a row, each further one doubles the turns that are skipped."""

    def __init__(self) -> None:
        self._failures = 0
        self._wait = 0

    def is_due(self) -> bool:
        """Each call uses up a turn."""
        self._wait -= 1
        return self._wait < 0

    def succeed(self) -> None:
        self._failures = self._wait = 0

    def fail(self) -> None:
        self._failures += 1
        if self._failures >= _FREE_FAILURES:
            self._wait = min(2 ** (self._failures - _FREE_FAILURES + 1), _LONGEST_WAIT)
