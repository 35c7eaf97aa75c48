"""One side of a comparison: a process of `worker.py` on one version of the code."""

import json
import os
import queue
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from experiments.compare.trees import Tree
from experiments.sweep.isolation import RunFailedError

_WORKER = Path(__file__).with_name("worker.py")
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Side:
    """A crash or a hang raises `RunFailedError`, and the next request starts a new process."""

    def __init__(self, tree: Tree, folders: list[Path]) -> None:
        """`folders` are those of the working tree in which the user's modules may lie."""
        self.tree = tree
        here, *others = folders
        self._folders = [tree.own(here), tree.root, *map(tree.own, others), *folders]
        self._log = tree.root.with_suffix(".log")
        self._process: subprocess.Popen[str] | None = None
        self._answers: queue.SimpleQueue[str] = queue.SimpleQueue()

    def ask(self, *request: Any, patience: float | None = None) -> Any:
        if self._process is None:
            self._start()
            if request != ("prepare",):
                self.ask("prepare")
        assert self._process is not None and self._process.stdin is not None
        with suppress(OSError):  # it has died, which its silence will show
            print(json.dumps(request), file=self._process.stdin, flush=True)
        try:
            answer = self._answers.get(timeout=patience)
        except queue.Empty:
            self.close()
            raise RunFailedError(f"hung: no answer in {patience:g} s") from None
        if not answer:
            self.close()
            last_words = self._log.read_text(errors="replace").strip().rpartition("\n")[2]
            raise RunFailedError(f"its process crashed. {last_words}".strip())
        return json.loads(answer)

    def close(self) -> None:
        if self._process is not None:
            self._process.kill()
            with suppress(OSError), self._process:  # closes its pipes, and waits
                self._process = None

    def _start(self) -> None:
        environment = os.environ | _ONE_THREAD
        environment.pop("NUMBA_CACHE_DIR", None)  # the cache goes with the scratch tree
        # -B and -P: it writes no bytecode among the user's files, and does not import its siblings.
        command = [sys.executable, "-B", "-P", str(_WORKER), *map(str, self._folders)]
        with self._log.open("w") as log:
            pipe = subprocess.PIPE
            self._process = subprocess.Popen(
                command, stdin=pipe, stdout=pipe, stderr=log, env=environment, text=True
            )
        self._answers = queue.SimpleQueue()
        arguments = self._process.stdout, self._answers
        threading.Thread(target=_pass_on, args=arguments, daemon=True).start()


def _pass_on(lines: IO[str], answers: queue.SimpleQueue[str]) -> None:
    """An empty answer says that the process has ended."""
    with suppress(ValueError):  # the pipe was closed
        for line in lines:
            answers.put(line)
    answers.put("")
