from pathlib import Path

import pytest

from experiments.runs import read_runs
from tests.support.harness import bench
from tests.support.processes import ROOT

PLANTED = Path(__file__).parent / "planted"


@pytest.fixture
def sweep(tmp_path):
    """Run a sweep with no repeats, and return its table, with what it printed in `attrs`."""

    def arguments(*overrides):
        return [
            "--config-dir",
            PLANTED,
            "-m",
            "repeat_limit=0",
            f"out={tmp_path / 'out'}",
            *overrides,
        ]

    def sweep(*overrides, code=0, cwd=ROOT):
        process = bench(*arguments(*overrides), cwd=cwd)
        assert process.returncode == code, process.stdout + process.stderr
        table = read_runs(tmp_path / "out" / "runs.csv")
        table.attrs["stdout"], table.attrs["stderr"] = process.stdout, process.stderr
        return table

    sweep.arguments = arguments
    return sweep
