"""The recourse function, evaluated on a Dask cluster. Dask does the scheduling and the recovery.

Each share of the scenarios is a task whose result stays on its worker. When a worker dies, Dask
runs that task again elsewhere, and only the warm starts are lost.
"""

import threading
import time
import uuid
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property, partial
from itertools import pairwise
from typing import Any

import distributed
import numpy as np

from lshaped.model.data import Array, Indices
from lshaped.model.instance import Instance
from lshaped.model.problem import Problem
from lshaped.recourse.choice import choose
from lshaped.recourse.local import LocalRecourse
from lshaped.recourse.passes import Pass, PassRules, combine
from lshaped.support.clock import Clock, Stop
from lshaped.support.status import Status
from lshaped.support.threads import serial_blas

_PATIENCE = 60.0  # seconds to wait while the cluster has no worker
_POLL_SECONDS = 0.1  # between looks at the clock, so that limits and Ctrl-C act promptly
_ROLL_CALL_SECONDS = 5.0  # between checks that some worker is still alive


class Share:
    """Lives on a worker, and keeps the solvers of its scenarios."""

    def __init__(self, recipe: Callable[[], Problem], offset: int, rules: PassRules) -> None:
        self._arguments = (recipe, offset, rules)
        self._lock = threading.Lock()  # a pass that the driver gave up on may still be running

    def call(self, method: str, seconds: float, **arguments: Any) -> tuple[Any, int]:
        """The answer of a method of the recourse, and the work that it took."""
        clock = Clock(seconds)
        with self._lock, serial_blas():
            return getattr(self._recourse, method)(clock=clock, **arguments), clock.work

    @cached_property
    def _recourse(self) -> LocalRecourse:
        recipe, offset, rules = self._arguments
        part, threads = recipe(), distributed.get_worker().state.nthreads
        return LocalRecourse(part, choose(part, rules.backend), rules, threads, offset)

    def __reduce__(self) -> tuple[Any, ...]:
        return Share, self._arguments

    def __sizeof__(self) -> int:
        return 2**26  # makes Dask send the passes to the share, never the share to a pass


class ClusterRecourse:
    def __init__(self, instance: Instance, rules: PassRules, client: Any, clock: Clock) -> None:
        self._client, self._rules = client, rules
        workers = wait_for_workers(client, clock)[: instance.n_scenarios]
        edges = [instance.n_scenarios * k // len(workers) for k in range(len(workers) + 1)]
        self._workers, self._edges = workers, edges
        with talking_to(client):
            self._shares = [
                self._submit(worker, Share, instance.share(start, stop), start, rules)
                for worker, (start, stop) in zip(workers, pairwise(edges), strict=True)
            ]

    def evaluate(self, point: Array, precise: bool, clock: Clock, batch: int | None = None) -> Pass:
        start, stop = 0, self._rules.scenarios
        if batch is not None:
            start, stop = self._rules.batch_starts()[batch : batch + 2]
        holders = [k for k, (a, b) in enumerate(pairwise(self._edges)) if a < stop and start < b]
        passes = self._ask(holders, "evaluate", clock, point=point, precise=precise, batch=batch)
        return combine(passes, self._rules)

    def curvature(self, clock: Clock) -> Array:
        return np.sum(self._ask(range(len(self._shares)), "curvature", clock), axis=0)

    def active_sets(self, scenarios: Indices) -> None:
        """They stay on the workers: the driver solves a few scenarios sooner than it could ask."""

    def close(self) -> None:
        with suppress(Stop), talking_to(self._client):
            for share in self._shares:
                share.release()

    def _ask(self, shares: Sequence[int], method: str, clock: Clock, **arguments: Any) -> list[Any]:
        clock.check()
        call = partial(Share.call, method=method, seconds=clock.remaining, **arguments)
        with talking_to(self._client):
            futures = [self._submit(self._workers[k], call, self._shares[k]) for k in shares]
        answers = gather(self._client, futures, clock)
        clock.count(sum(work for _, work in answers))
        return [answer for answer, _ in answers]

    def _submit(self, worker: str, function: Callable[..., Any], *arguments: Any) -> Any:
        key = f"lshaped-{'Share' if function is Share else 'call'}-{uuid.uuid4().hex}"
        return self._client.submit(
            function, *arguments, key=key, workers=[worker], allow_other_workers=True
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
