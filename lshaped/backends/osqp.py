"""OSQP: a first-order method for quadratic programs."""

import ctypes
import math
import signal
import threading
from typing import Any

import numpy as np
import osqp

from lshaped.backends.program import Answer, FactoringBackend, Program, narrow_csc
from lshaped.support.clock import Clock


class _InterruptHandler:
    """Puts the process's handler of Ctrl-C back after each solve.

    OSQP installs its own, and afterwards restores the one that it found. Where solves overlap on
    threads, that is its own again, which ignores Ctrl-C from then on. `signal.signal` serves the
    main thread only, so this uses the C functions behind it.
    """

    _get = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int)(("PyOS_getsig", ctypes.pythonapi))
    _set = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int, ctypes.c_void_p)(
        ("PyOS_setsig", ctypes.pythonapi)
    )

    def __init__(self) -> None:
        self._lock, self._solves, self._handler = threading.Lock(), 0, None

    def __enter__(self) -> None:
        with self._lock:
            if not self._solves:
                self._handler = self._get(signal.SIGINT)
            self._solves += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._solves -= 1
            self._set(signal.SIGINT, self._handler)


_KEEPING_CTRL_C = _InterruptHandler()


class Osqp(FactoringBackend):
    longest_set_up, quick_set_up_seconds = 5e7, math.inf  # it factors in its set-up

    def load(self, program: Program) -> bool:
        lower, upper = program.stacked_bounds()
        try:
            if program.shares_matrices(self.loaded):
                self._solver.update(q=program.cost, l=lower, u=upper)
            else:
                self._set_up(program, lower, upper)
        except osqp.OSQPException:
            self.loaded = None
            return False
        self.loaded = program
        return True

    def run(self, program: Program, clock: Clock, start: Any) -> Answer | None:
        if start is not None:
            self._solver.warm_start(*start)
        self._solver.update_settings(time_limit=min(max(clock.remaining, 1e-6), 1e10))
        with _KEEPING_CTRL_C:
            result = self._solver.solve(raise_error=False)
        if result.info.status_val == osqp.SolverStatus.OSQP_SIGINT:
            clock.interrupted = True  # OSQP takes the signal for itself
        if result.info.status_val != osqp.SolverStatus.OSQP_SOLVED:
            self.loaded = None  # its iterates and step size would spoil the next solve
            return None
        z, multipliers = result.x.copy(), result.y.copy()
        return Answer(z, -multipliers[: len(program.row_lower)], start=(z, multipliers))

    def _set_up(self, program: Program, lower: np.ndarray, upper: np.ndarray) -> None:
        self._solver: Any = osqp.OSQP()
        self._solver.setup(
            program.upper_hessian(),
            program.cost,
            narrow_csc(program.stacked_matrix()),
            lower,
            upper,
            verbose=False,
            eps_abs=self.tolerance,
            eps_rel=self.tolerance,
            max_iter=20_000,
            polishing=False,  # it prints, and can fail with no change of status
        )
