"""How fast the machine is right now.

A shared processor can lose almost half of its speed for a moment or for minutes, which neither
repeats nor CPU time reveal. A fixed piece of work, timed beside each solve, slows down with it.
"""

import statistics
import time

import numpy as np

_LEAST_SAMPLES = 5
_SHARE_OF_SOLVE, _MOST_SECONDS = 0.04, 0.15
# Solves spend part of their time in compiled code, which loses less than the reference work does.
_SENSITIVITY = 0.75
_MATRIX = np.ones((8, 8))


def pace(solve_seconds: float = 0.0) -> float:
    """The seconds that the reference work takes. Beside a longer solve, it is watched longer."""
    until = time.perf_counter() + min(_SHARE_OF_SOLVE * solve_seconds, _MOST_SECONDS)
    samples: list[float] = []
    while len(samples) < _LEAST_SAMPLES or time.perf_counter() < until:
        start = time.perf_counter()
        _reference_work()
        samples.append(time.perf_counter() - start)
    return statistics.median(samples)


def slowdown(now: float, then: float) -> float:
    """How many times longer a solve takes at the pace `now` than at the pace `then`."""
    return (now / then) ** _SENSITIVITY


def _reference_work() -> None:
    """Python and small NumPy calls, as in a solve, but no code whose change is under test."""
    total = 0
    for number in range(6000):
        total += number * number % 7
    for _ in range(60):
        (_MATRIX @ _MATRIX).sum(axis=0).max()
