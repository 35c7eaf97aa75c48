"""Run a function in a process of its own, so that a crash or a hang costs only that call."""

import multiprocessing
import os
import signal
import sys
import threading
import time
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from multiprocessing.connection import Connection
from typing import Any

from threadpoolctl import threadpool_limits

from lshaped import kernels
from lshaped.support.clock import clocks_are_paused
from lshaped.support.errors import NotApplicableError

# A fork inherits the imports, which would otherwise cost seconds for every run.
_CONTEXT: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
_WORTH_KEEPING = ("cvxpy", "highspy", "osqp", "piqp", "clarabel", "gurobipy", "pyscipopt")
_progress = threading.Event()


class RunFailedError(Exception):
    """`status` is "failed", or "skipped" where a method, a back end or data cannot be used."""

    def __init__(self, reason: str, status: str = "failed", trace: str = "") -> None:
        super().__init__(reason)
        self.status, self.trace = status, trace


def report_progress() -> None:
    """Called inside the process, to give it its full patience again."""
    _progress.set()


def isolated(function: Callable[[], Any], patience: float | None) -> Any:
    """Raise `RunFailedError` on an exception, a crash, or `patience` seconds with no progress."""
    receiver, sender = _CONTEXT.Pipe(duplex=False)
    process = _CONTEXT.Process(target=_serve, args=(function, sender, os.getpid()))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*multi-threaded", DeprecationWarning)  # BLAS's own
        process.start()
    sender.close()
    try:
        message = None
        while message is None:
            if not receiver.poll(patience):
                raise RunFailedError(
                    f"hung: no answer in {patience:g} s, so its process was killed"
                )
            message = receiver.recv()
    except EOFError:
        process.join(5)
        raise RunFailedError(f"its process crashed with {_ending(process.exitcode)}") from None
    finally:
        process.kill()
        process.join()
        receiver.close()
    value, failure, modules = message
    for name in modules:
        import_module(name)
    if failure:
        raise RunFailedError(*failure)
    return value


def _serve(function: Callable[[], Any], sender: Connection, parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent gets Ctrl-C too, and kills us
    lock = threading.Lock()
    threading.Thread(target=_watch, args=(sender, lock, parent), daemon=True).start()
    value, failure = None, None
    try:
        kernels.compile_all()  # a fork has them already
        with threadpool_limits(1):
            value = function()
    except NotApplicableError as error:
        failure = str(error), "skipped", ""
    except (Exception, SystemExit) as error:
        cause = " ".join(f"{type(error).__name__}: {error}".split())
        failure = cause, "failed", traceback.format_exc()
    sys.stdout.flush()
    with lock:
        sender.send((value, failure, [name for name in _WORTH_KEEPING if sys.modules.get(name)]))


def _watch(sender: Connection, lock: threading.Lock, parent: int) -> None:
    """Pass on signs of life, of which compiling is one, and never outlive the sweep."""
    while os.getppid() == parent:
        time.sleep(0.25)
        if _progress.is_set() or clocks_are_paused():
            _progress.clear()
            with lock, suppress(OSError):
                sender.send(None)
    os._exit(1)


def _ending(code: int | None) -> str:
    return f"signal {signal.Signals(-code).name}" if code and code < 0 else f"exit code {code}"
