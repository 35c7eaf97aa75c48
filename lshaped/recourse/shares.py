"""Scenarios in *shares*: runs of them that stay in one place, with all that their solvers keep.

A share is any object. There is one in this process, or one on each worker of a Dask cluster.
Functions go to the shares, and only their answers come back.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Protocol, TypeVar

from lshaped.support.clock import Clock

Item = TypeVar("Item")
Value = TypeVar("Value")
Recipe = Callable[[int], Any]  # makes a share for a number of threads. Its `close` frees them.


class Shares(Protocol):
    """Each function is called as `function(share, clock, *arguments)`, and must be picklable.

    `among` has the numbers of the shares that are meant, where those are not all.
    """

    runs: list[range]  # the scenarios of each share

    def tell(
        self,
        clock: Clock,
        order: Callable[..., Any],
        *arguments: Any,
        among: Sequence[int] | None = None,
    ) -> None:
        """Change the shares. Arguments must stay as they are, to rebuild a share that is lost."""

    def ask(
        self,
        clock: Clock,
        question: Callable[..., Value],
        *arguments: Any,
        among: Sequence[int] | None = None,
    ) -> list[Value]:
        """Each share's answer. A question may change only what can be lost, such as warm starts."""

    def close(self) -> None: ...


def share_out(
    count: int, recipe_for: Callable[[range], Recipe], threads: int, client: Any, clock: Clock
) -> Shares:
    """`count` scenarios on the workers of a Dask `client`, or without one on `threads` here."""
    if client is None:
        return LocalShare(recipe_for(range(count))(threads), count)
    from lshaped.recourse.cluster import ClusterShares

    return ClusterShares(count, recipe_for, client, clock)


class LocalShare:
    """All scenarios as one share, in this process."""

    def __init__(self, share: Any, count: int) -> None:
        self._share, self.runs = share, [range(count)]

    def tell(
        self,
        clock: Clock,
        order: Callable[..., Any],
        *arguments: Any,
        among: Sequence[int] | None = None,
    ) -> None:
        order(self._share, clock, *arguments)

    def ask(
        self,
        clock: Clock,
        question: Callable[..., Value],
        *arguments: Any,
        among: Sequence[int] | None = None,
    ) -> list[Value]:
        return [question(self._share, clock, *arguments)]

    def close(self) -> None:
        self._share.close()


class Threads:
    """Those of one share. Answers come in the order of the items, whoever finishes first."""

    def __init__(self, count: int) -> None:
        self._pool = ThreadPoolExecutor(count, "lshaped") if count > 1 else None

    def map(self, work: Callable[[Item], Value], items: Sequence[Item]) -> list[Value]:
        if self._pool is None or len(items) == 1:
            return [work(item) for item in items]
        futures = [self._pool.submit(work, item) for item in items]
        for future in futures:
            future.exception()  # so that after a `Stop` no thread is still at work on the share
        return [future.result() for future in futures]

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(cancel_futures=True)
