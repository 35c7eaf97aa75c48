"""Run sweeps in forks of one process, which pays for the imports only once."""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from importlib import import_module
from pathlib import Path

from tests.support.processes import ROOT

_SERVER = multiprocessing.get_context("forkserver" if os.name == "posix" else "spawn")
if os.name == "posix":
    _SERVER.set_forkserver_preload(["tests.support.preloaded"])


def bench(*arguments, cwd=ROOT):
    """As `python run.py ARGUMENTS`."""
    arguments = [*map(str, arguments)]
    with tempfile.TemporaryDirectory() as folder:
        streams = Path(folder, "stdout"), Path(folder, "stderr")
        process = _SERVER.Process(target=_run, args=(arguments, cwd, dict(os.environ), streams))
        process.start()
        process.join(600)
        process.kill()
        return subprocess.CompletedProcess(
            arguments, process.exitcode, *(stream.read_text() for stream in streams)
        )


def _run(arguments, cwd, environment, streams):
    for descriptor, stream in enumerate(streams, start=1):
        os.dup2(os.open(stream, os.O_WRONLY | os.O_CREAT), descriptor)
    os.environ.update(environment)
    os.chdir(cwd)
    sys.argv = ["run.py", *arguments]
    sys.exit(import_module("experiments.app").main())
