"""A script that solves on one version of the code, and answers each line of JSON with another.

Its arguments are the folders of that version. It imports nothing of today's harness but the file
`spec.py`, so that both versions are timed by the same code.
"""

import json
import os
import signal
import statistics
import sys
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib import import_module, util
from pathlib import Path
from typing import Any

_TURN_SECONDS = 0.03  # shorter solves are repeated within a turn
_WARM_UP_SECONDS = 0.15  # Python specialises code over its first calls


class Worker:
    def __init__(self) -> None:
        self.lshaped: Any = import_module("lshaped")
        self.specs = _module_at(Path(__file__).parent.parent / "sweep" / "spec.py")
        self.solve: Callable[[], Any] = lambda: None

    def prepare(self) -> str:
        """Returns where this version's solver lies. The first release compiles on demand."""
        with suppress(ImportError, AttributeError):
            import_module("lshaped.kernels").compile_all()
        return self.lshaped.__file__

    def load(self, settings: dict[str, Any]) -> dict[str, Any]:
        """Solve a run once, and return its row."""
        spec = self.specs.Spec(**settings)
        row = spec.columns
        try:
            problem = spec.problem()
            row |= spec.columns_of(problem)
            self.solve = partial(spec.solver(), problem)
            started = time.perf_counter()
            result = self.solve()
            while result.status == "optimal" and time.perf_counter() < started + _WARM_UP_SECONDS:
                self.solve()
        except self.lshaped.BackendUnavailableError as error:
            return row | {"status": "skipped", "reason": str(error)}
        except Exception as error:
            return row | {"status": "failed", "reason": f"{type(error).__name__}: {error}"}
        return row | {
            "status": str(result.status),
            "reason": result.message,
            "objective": float(result.objective),
            "NIE": int(result.nie),
            "work": int(getattr(result, "work", 0)) or None,
            "ran_method": result.method,
        }

    def turn(self) -> float:
        """The seconds that the loaded run takes."""
        seconds: list[float] = []
        while sum(seconds) < _TURN_SECONDS:
            started = _own_seconds()
            self.solve()
            seconds.append(max(_own_seconds() - started, 1e-7))
        return statistics.median(seconds)


def _own_seconds() -> float:
    """The wall clock, stopped while this thread waits for a processor that others are using.

    Unlike processor time, it sees a solve that sleeps. Only Linux tells of the waits.
    """
    while True:
        waited, now = _seconds_waited(), time.perf_counter()
        if _seconds_waited() == waited:
            return now - waited


def _seconds_waited() -> float:
    try:
        return int(Path("/proc/thread-self/schedstat").read_bytes().split()[1]) / 1e9
    except (OSError, IndexError):
        return 0.0


def _module_at(path: Path) -> Any:
    spec: Any = util.spec_from_file_location(f"_{path.stem}", path)
    module = sys.modules[spec.name] = util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def serve(folders: list[str]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent gets Ctrl-C too, and kills us
    warnings.simplefilter("ignore")
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # what a solver prints is not an answer
    sys.path[:0] = folders
    worker = Worker()
    for line in sys.stdin:
        name, *arguments = json.loads(line)
        print(json.dumps(getattr(worker, name)(*arguments)), file=answers, flush=True)


if __name__ == "__main__":
    serve(sys.argv[1:])
