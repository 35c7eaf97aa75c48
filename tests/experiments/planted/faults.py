"""Solvers with a planted fault, for sweeps to catch."""

import dataclasses
import os
import signal
import time
from dataclasses import dataclass
from pathlib import Path

import lshaped
from lshaped.steps import Plain


def solve(problem, fault, **options):
    if fault == "crash":
        os.kill(os.getpid(), signal.SIGKILL)
    if fault == "exit":
        raise SystemExit("planted exit")
    if fault == "number":
        return 1.0
    if fault == "raise":
        raise RuntimeError("planted")
    while fault == "hang" or (fault == "gate" and not Path(os.environ["GATE"]).exists()):
        time.sleep(0.05)
    time.sleep(0.5 * (fault == "slow"))
    result = lshaped.solve(problem, **options)
    return dataclasses.replace(result, objective=result.objective + (fault == "wrong"))


@dataclasses.dataclass
class Raising(Plain):
    def propose(self, search):
        raise ZeroDivisionError("planted in a step")


@dataclass
class Logging(Plain):
    proposals: int = 0

    def propose(self, search):
        self.proposals += 1
        search.log(proposals=self.proposals)
        return super().propose(search)
