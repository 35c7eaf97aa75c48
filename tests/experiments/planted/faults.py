"""Solvers with a planted fault, for sweeps to catch."""

import dataclasses
import os
import signal
import time
from pathlib import Path

import lshaped


def solve(problem, fault, **options):
    if fault == "crash":
        os.kill(os.getpid(), signal.SIGKILL)
    if fault == "raise":
        raise RuntimeError("planted")
    while fault == "hang" or (fault == "gate" and not Path(os.environ["GATE"]).exists()):
        time.sleep(0.05)
    time.sleep(0.5 * (fault == "slow"))
    result = lshaped.solve(problem, **options)
    return dataclasses.replace(result, objective=result.objective + (fault == "wrong"))
