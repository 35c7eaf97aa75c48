"""Keep to the time limit and to Ctrl-C during a native call that looks at neither.

Both functions return what the call returns, or raise `Stop` as soon as the clock does. Where a
call runs never changes its result.
"""

import ctypes
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable
from concurrent.futures import Future, wait
from multiprocessing.connection import Connection, Pipe
from typing import Any, NoReturn, TypeVar

from lshaped.support.clock import Clock, charge_cpu

Value = TypeVar("Value")
Report = Callable[[Any], None]

_POLL_SECONDS = 0.05
_REAPING_SHARE = 0.02  # of a call's time, for which to wait until its memory is free again
_PR_SET_PDEATHSIG = 1  # of Linux's prctl
_FORKING = threading.Lock()  # a child must not inherit the open end of another child's pipe


class Crash(Exception):
    """The process of a call died, as of a segmentation fault or for lack of memory."""


def in_thread(clock: Clock, call: Callable[[], Value]) -> Value:
    """For a call that releases the GIL, such as a kernel. It costs about 0.1 ms.

    After a `Stop` the call runs on to its end, so whatever it writes must not be used again.
    """
    if not clock.can_stop:
        return call()
    future = _started(call)
    while not wait([future], _POLL_SECONDS).done:
        clock.check()
    return future.result()


def in_process(
    clock: Clock, call: Callable[[Report], Value], listener: Report = lambda _: None
) -> Value:
    """For any call, in a forked copy of this process that a `Stop` kills. It costs about 10 ms.

    Nothing comes back but the value, the counted work, and whatever the call reports on its way,
    which `listener` gets. Where the system cannot fork, the call runs here.
    """
    if not (clock.can_stop and hasattr(os, "fork")):
        return call(listener)
    child, pipe = _forked(clock, call)
    if not child:
        return call(listener)
    try:
        with pipe:
            succeeded, value, work, cpu = _outcome(pipe, clock, listener)
    except BaseException:
        os.kill(child, signal.SIGKILL)
        charge_cpu(_reap(child))
        raise
    reaper = threading.Thread(target=_reap, args=(child,), daemon=True)
    reaper.start()
    reaper.join(_REAPING_SHARE * cpu)
    charge_cpu(cpu)
    clock.count(work)
    if not succeeded:
        raise value
    return value


def _started(call: Callable[[], Value]) -> Future[Value]:
    future: Future[Value] = Future()

    def run() -> None:
        try:
            future.set_result(call())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, name="lshaped", daemon=True).start()
    return future


def _forked(clock: Clock, call: Callable[[Report], Any]) -> tuple[int, Connection]:
    """The child's id, or 0 if the system has refused to make one."""
    with _FORKING, warnings.catch_warnings():
        # Python warns of other threads' locks. The child takes none of them.
        warnings.simplefilter("ignore", DeprecationWarning)
        reader, writer = Pipe(duplex=False)
        with writer:
            try:
                child = os.fork()
            except OSError:
                reader.close()
                return 0, reader
            if not child:
                _serve(clock, call, writer)
    return child, reader


def _serve(clock: Clock, call: Callable[[Report], Any], pipe: Connection) -> NoReturn:
    try:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        if sys.platform == "linux":
            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        clock.start_in_child()
        # A library's pool of threads belongs to the thread that made it, and is lost in a fork.
        future = _started(lambda: call(lambda report: pipe.send((report,))))
        error = future.exception()
        value = future.result() if error is None else error
        pipe.send((error is None, value, clock.work, time.process_time()))
    finally:
        os._exit(0)


def _outcome(pipe: Connection, clock: Clock, listener: Report) -> tuple[bool, Any, int, float]:
    while True:
        if pipe.poll(_POLL_SECONDS):
            try:
                message = pipe.recv()
            except (EOFError, OSError):
                raise Crash from None
            if len(message) > 1:
                return message
            listener(message[0])
        clock.check()


def _reap(child: int) -> float:
    """Returns the CPU time that it took."""
    try:
        usage = os.wait4(child, 0)[2]
    except ChildProcessError:  # the host program reaps all children itself
        return 0.0
    return usage.ru_utime + usage.ru_stime
