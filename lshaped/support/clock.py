"""The time and the work of a solve, and the ways in which it can end early."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from lshaped.support.counters import Counters, Part
from lshaped.support.status import Status


class Stop(Exception):
    """Unwinds a solve from any depth. It becomes the status of the result."""

    def __init__(self, status: Status, message: str, scenarios: tuple[int, ...] = ()) -> None:
        super().__init__(status, message, scenarios)
        self.status, self.message, self.scenarios = status, message, scenarios

    @property
    def is_limit(self) -> bool:
        """Whether the cause lies with the user's patience, and says nothing of the problem."""
        return self.status in (Status.TIME_LIMIT, Status.ITERATION_LIMIT, Status.INTERRUPTED)


class _Pauses:
    """The process's time in kernel compilation, which no clock counts."""

    wall = 0.0
    cpu = 0.0
    active = False


@contextmanager
def clocks_paused() -> Iterator[None]:
    wall, cpu = _now()
    _Pauses.active = True
    try:
        yield
    finally:
        _Pauses.active = False
        _Pauses.wall = time.perf_counter() - wall
        _Pauses.cpu = time.process_time() - cpu


def clocks_are_paused() -> bool:
    return _Pauses.active


def charge_cpu(seconds: float) -> None:
    """Add the CPU time of a child process to this one's."""
    _Pauses.cpu -= seconds


def _now() -> tuple[float, float]:
    return time.perf_counter() - _Pauses.wall, time.process_time() - _Pauses.cpu


class Clock:
    """Shared by all threads of a solve, which call `check` between small pieces of work."""

    def __init__(self, time_limit: float | None = None) -> None:
        self.time_limit = math.inf if time_limit is None else time_limit
        self.reserve = 0.0  # seconds kept in hand, by which the limit comes early
        self.interrupted = False
        self._catches_interrupts = False
        self.work = 0  # arithmetic operations, counted roughly but the same on every run
        self.counters = Counters()
        self._wall, self._cpu = _now()
        self._counting = threading.Lock()

    def count(self, operations: float) -> None:
        """Whole numbers add up alike in any order, so threads do not change the total."""
        with self._counting:
            self.work += int(operations)

    def start_in_child(self) -> None:
        """After a fork, count from zero and leave the limits to the parent."""
        self.work, self._counting, self.counters = 0, threading.Lock(), Counters()
        self.time_limit, self._catches_interrupts = math.inf, False

    @property
    def can_stop(self) -> bool:
        return self.time_limit < math.inf or self._catches_interrupts

    @property
    def wall(self) -> float:
        return _now()[0] - self._wall

    @property
    def cpu(self) -> float:
        return _now()[1] - self._cpu

    @property
    def remaining(self) -> float:
        return 0.0 if self.interrupted else max(self.time_limit - self.reserve - self.wall, 0.0)

    @contextmanager
    def timing(self, part: Part) -> Iterator[None]:
        """For the thread that drives the solve."""
        started = self.wall
        try:
            yield
        finally:
            self.counters.seconds[part] += self.wall - started

    def check(self) -> None:
        if self.interrupted:
            raise Stop(Status.INTERRUPTED, "stopped by Ctrl-C")
        if self.wall >= self.time_limit - self.reserve:
            raise Stop(Status.TIME_LIMIT, f"reached the time limit of {self.time_limit:g} s")

    @contextmanager
    def catching_interrupts(self) -> Iterator[None]:
        """Make a first Ctrl-C end the solve at the next `check`, where its state is whole."""

        def handle(number: int, frame: FrameType | None) -> None:
            impatient, self.interrupted = self.interrupted, True
            if impatient or clocks_are_paused():
                raise KeyboardInterrupt

        ours = (
            threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        )
        if ours:
            signal.signal(signal.SIGINT, handle)
            self._catches_interrupts = True
        try:
            yield
        finally:
            if ours:
                signal.signal(signal.SIGINT, signal.default_int_handler)
                self._catches_interrupts = False

    @contextmanager
    def overtime(self, seconds: float) -> Iterator[None]:
        """Allow a little more work, whatever has ended the solve."""
        saved = self.time_limit, self.interrupted
        self.time_limit, self.interrupted = self.wall + self.reserve + seconds, False
        try:
            yield
        finally:
            self.time_limit, self.interrupted = saved[0], saved[1] or self.interrupted
