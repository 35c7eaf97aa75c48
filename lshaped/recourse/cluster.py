"""Shares of the scenarios on a Dask cluster. Dask does the scheduling and the recovery.

Each share is a task whose result stays on its worker. When a worker dies, Dask runs that task
again elsewhere. The new share is then given all orders so far, which bring it to the same state.
"""

import threading
import time
import uuid
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property, partial
from itertools import pairwise
from typing import Any, NamedTuple

import distributed

from lshaped.support.clock import Clock, Stop
from lshaped.support.counters import Event
from lshaped.support.status import Status
from lshaped.support.threads import serial_blas

_PATIENCE = 60.0  # seconds to wait while the cluster has no worker
_POLL_SECONDS = 0.1  # between looks at the clock, so that limits and Ctrl-C act promptly
_ROLL_CALL_SECONDS = 5.0  # between checks that some worker is still alive

Call = tuple[Callable[..., Any], tuple[Any, ...]]  # a function of a share, and its arguments


class Reply(NamedTuple):
    """Only the question's work is counted, since orders may have to be repeated."""

    answer: Any
    work: int
    events: Counter[Event]


class Host:
    """Lives on a worker, and keeps a share."""

    def __init__(self, recipe: Callable[[int], Any]) -> None:
        self._recipe, self._orders_done = recipe, 0
        self._lock = threading.Lock()  # a call that the driver gave up on may still be running

    def call(self, first: int, orders: list[Call], question: Call, seconds: float) -> Reply | None:
        """`orders` start at number `first`. Returns None if it lacks earlier ones."""
        clock = Clock(seconds)
        with self._lock, serial_blas():
            if self._orders_done < first:
                return None
            for order, arguments in orders[self._orders_done - first :]:
                clock.check()
                self._orders_done += 1
                order(self._share, Clock(clock.remaining), *arguments)
            function, arguments = question
            answer = function(self._share, clock, *arguments)
        return Reply(answer, clock.work, clock.counters.events)

    @cached_property
    def _share(self) -> Any:
        return self._recipe(distributed.get_worker().state.nthreads)

    def __reduce__(self) -> tuple[Any, ...]:
        return Host, (self._recipe,)

    def __sizeof__(self) -> int:
        return 2**26  # makes Dask send the calls to the share, never the share to a call


class ClusterShares:
    """One share on each worker. Orders travel with the next question."""

    def __init__(
        self,
        count: int,
        recipe_for: Callable[[range], Callable[[int], Any]],
        client: Any,
        clock: Clock,
    ) -> None:
        self._client, self._workers = client, wait_for_workers(client, clock)[:count]
        edges = [count * k // len(self._workers) for k in range(len(self._workers) + 1)]
        self.runs = [range(start, stop) for start, stop in pairwise(edges)]
        self._orders: list[list[Call]] = [[] for _ in self.runs]
        self._orders_done = [0] * len(self.runs)
        with talking_to(client):
            self._hosts = [
                self._submit(k, "share", Host, recipe_for(run)) for k, run in enumerate(self.runs)
            ]

    def tell(
        self,
        clock: Clock,
        order: Callable[..., Any],
        *arguments: Any,
        among: Sequence[int] | None = None,
    ) -> None:
        for k in range(len(self.runs)) if among is None else among:
            self._orders[k].append((order, arguments))

    def ask(
        self,
        clock: Clock,
        question: Callable[..., Any],
        *arguments: Any,
        among: Sequence[int] | None = None,
    ) -> list[Any]:
        asked = range(len(self.runs)) if among is None else among
        answers: dict[int, Any] = {}
        while waiting := [k for k in asked if k not in answers]:
            clock.check()
            with talking_to(self._client):
                futures = [self._call(k, (question, arguments), clock) for k in waiting]
            for k, reply in zip(waiting, gather(self._client, futures, clock), strict=True):
                self._orders_done[k] = 0 if reply is None else len(self._orders[k])
                if reply is not None:
                    answers[k] = reply.answer
                    clock.count(reply.work)
                    for event, count in reply.events.items():
                        clock.counters.add(event, count)
        return [answers[k] for k in asked]

    def close(self) -> None:
        with suppress(Stop), talking_to(self._client):
            for host in self._hosts:
                host.release()

    def _call(self, k: int, question: Call, clock: Clock) -> Any:
        first, seconds = self._orders_done[k], clock.remaining
        orders = self._orders[k][first:]
        call = partial(Host.call, first=first, orders=orders, question=question, seconds=seconds)
        return self._submit(k, "call", call, self._hosts[k])

    def _submit(self, k: int, name: str, function: Callable[..., Any], argument: Any) -> Any:
        key = f"lshaped-{name}-{uuid.uuid4().hex}"
        return self._client.submit(
            function, argument, key=key, workers=[self._workers[k]], allow_other_workers=True
        )


def gather(client: Any, futures: Sequence[Any], clock: Clock) -> list[Any]:
    """Wait for results, with an eye on the clock and on the cluster."""
    checked = time.monotonic()
    with talking_to(client):
        while waiting := [future for future in futures if not future.done()]:
            with suppress(TimeoutError):
                waiting[0].exception(timeout=_POLL_SECONDS)
            clock.check()
            if time.monotonic() > checked + _ROLL_CALL_SECONDS:
                wait_for_workers(client, clock)
                checked = time.monotonic()
        try:
            return client.gather(futures)
        except Stop:
            clock.check()  # says it with the user's own time limit
            raise


def wait_for_workers(client: Any, clock: Clock) -> list[str]:
    deadline = time.monotonic() + _PATIENCE
    with talking_to(client):
        while not (workers := sorted(client.nthreads())):
            clock.check()
            if time.monotonic() > deadline:
                raise Stop(
                    Status.INTERRUPTED, f"the Dask cluster had no worker for {_PATIENCE:g} s"
                )
            time.sleep(_POLL_SECONDS)
    return workers


@contextmanager
def talking_to(client: Any) -> Iterator[None]:
    """Turn the many ways in which Dask reports a lost cluster into one outcome."""
    lost = Stop(Status.INTERRUPTED, "lost the connection to the Dask scheduler")
    if client.status != "running":
        raise lost
    try:
        with warnings.catch_warnings():
            # The scheduler must hold each share, to rebuild it after a worker dies.
            warnings.filterwarnings("ignore", "Sending large graph")
            yield
    except distributed.KilledWorker as error:
        raise Stop(Status.INTERRUPTED, f"Dask workers kept dying: {error}") from None
    except (distributed.CancelledError, OSError):
        raise lost from None
    except Exception:
        if client.status != "running":
            raise lost from None
        raise
