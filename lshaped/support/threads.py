"""How many threads a solve uses."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, ClassVar


def available_threads() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _BlasLimit:
    lock: ClassVar = threading.Lock()
    users = 0
    limiter: Any = None


@cache
def _blas_libraries() -> Any:
    import scipy.linalg  # noqa: F401 (the controller only sees libraries that are loaded)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


@contextmanager
def serial_blas() -> Iterator[None]:
    """Our threads are the parallelism. BLAS's own would fight them, and change the rounding."""
    with _BlasLimit.lock:
        if _BlasLimit.users == 0:
            _BlasLimit.limiter = _blas_libraries().limit(limits=1)
        _BlasLimit.users += 1
    try:
        yield
    finally:
        with _BlasLimit.lock:
            _BlasLimit.users -= 1
            if _BlasLimit.users == 0:
                _BlasLimit.limiter.restore_original_limits()
        _release_highs_threads()


def _release_highs_threads() -> None:
    """HiGHS keeps the number of threads of its first run, and refuses a user who wants another."""
    if (highspy := sys.modules.get("highspy")) is not None and hasattr(highspy, "Highs"):
        highspy.Highs.resetGlobalScheduler(True)
