"""Which libraries get a program, and in which order."""

from typing import Any

import numpy as np

from lshaped.backends import adapter
from lshaped.backends.program import Answer, Backend, Program
from lshaped.support.clock import Clock
from lshaped.support.limits import Crash
from lshaped.support.work import FACTORING_WORK, LIBRARY_CALL_WORK, LOADING_WORK

Attempt = tuple[str, int]  # a library, and a variant of its settings

_LINEAR = [("highs", 0), ("clarabel", 0), ("piqp", 0)]
_QUADRATIC = [("clarabel", 0), ("piqp", 0), ("piqp", 1), ("piqp", 2)]
_CONIC = [("clarabel", 0), ("clarabel", 1), ("clarabel", 2), ("clarabel", 4)]

_DIVERGED = 1e50  # an answer with such an entry would overflow in its own check


def default_library(linear: bool) -> str:
    return (_LINEAR if linear else _QUADRATIC)[0][0]


class Attempts:
    """Keeps a loaded library for each role that a program can play, and learns their order."""

    def __init__(self, tolerance: float) -> None:
        self._tolerance = tolerance
        self._backends: dict[tuple[str, Attempt], Backend] = {}
        self._rescuer: Attempt | None = None
        self.claims_ray = False  # what the library that was asked last said of its program

    def in_order(self, program: Program, library: str = "auto") -> list[Attempt]:
        """The preferred library, then the reserve that last made up for it, then the others."""
        usual = _CONIC if program.cones else _LINEAR if program.is_linear else _QUADRATIC
        preferred = usual[0] if library == "auto" else (library, 0)
        if self._rescuer and self._rescuer[0] == preferred[0] == "piqp":
            preferred = self._rescuer  # its variants cost alike, so the one that works goes first
        reserves = [attempt for attempt in usual if attempt != preferred]
        return [preferred, *sorted(reserves, key=lambda attempt: attempt != self._rescuer)]

    def credit(self, attempt: Attempt) -> None:
        """This reserve's answer has passed its check. Like programs tend to fail alike."""
        self._rescuer = attempt

    def ask(
        self, role: str, attempt: Attempt, program: Program, clock: Clock, start: Any = None
    ) -> Answer | None:
        clock.check()
        if (role, attempt) not in self._backends:
            self._backends[role, attempt] = adapter(attempt[0])(self._tolerance, attempt[1])
        try:
            answer = self._backends[role, attempt].solve(program, clock, start)
        except Crash:
            answer = None
        self.claims_ray = self._backends[role, attempt].claims_ray
        clock.count(_work(attempt[0], program))
        if answer is not None and np.abs(np.append(answer.z, answer.duals)).max() < _DIVERGED:
            return answer
        clock.check()
        return None


def _work(library: str, program: Program) -> int:
    entries = sum(program.matrix.shape) + program.matrix.nnz
    entries += 0 if program.hessian is None else program.hessian.nnz
    by_simplex = program.is_linear and library in ("highs", "gurobi")
    return LIBRARY_CALL_WORK + entries * (LOADING_WORK if by_simplex else FACTORING_WORK)
