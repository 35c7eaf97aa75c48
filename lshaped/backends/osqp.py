"""OSQP: a first-order method for quadratic programs."""

from typing import Any

import numpy as np
import osqp

from lshaped.backends.program import Answer, Backend, Program, narrow_csc
from lshaped.support.clock import Clock


class Osqp(Backend):
    def solve(self, program: Program, clock: Clock, start: Any = None) -> Answer | None:
        lower, upper = program.stacked_bounds()
        try:
            if program.shares_matrices(self.loaded):
                self._solver.update(q=program.cost, l=lower, u=upper)
            else:
                self._set_up(program, lower, upper)
        except osqp.OSQPException:
            self.loaded = None
            return None
        self.loaded = program
        if start is not None:
            self._solver.warm_start(*start)
        self._solver.update_settings(time_limit=min(max(clock.remaining, 1e-6), 1e10))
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
