from pathlib import Path

import pytest

from experiments.runs import read_runs
from tests.support.processes import python


@pytest.fixture
def sweep(tmp_path):
    """Run a sweep, and return its table, with the finished process in `attrs`."""

    def command(*overrides, out="out"):
        planted = Path(__file__).parent / "planted"
        return [
            "run.py",
            "--config-dir",
            planted,
            "-m",
            "repeats=1",
            f"out={tmp_path / out}",
            *overrides,
        ]

    def sweep(*overrides, code=0, out="out"):
        process = python(*command(*overrides, out=out))
        assert process.returncode == code, process.stderr
        table = read_runs(tmp_path / out / "runs.csv")
        table.attrs["stdout"], table.attrs["stderr"] = process.stdout, process.stderr
        return table

    sweep.command = command
    return sweep
