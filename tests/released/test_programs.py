"""The examples of release 0.1 run as they were written."""

import csv
import runpy
from functools import partial
from pathlib import Path

import pytest

import lshaped
from tests.support.processes import python

EXAMPLES = Path(__file__).parent / "examples"
# What that release's extensive form gave.
OPTIMA = {"newsvendor": 901.317645, "dispatch": 10658.330456, "portfolio": -2.1082853}


@pytest.mark.parametrize("name", OPTIMA)
def test_an_example_gives_the_same_optimum(name):
    result = runpy.run_path(str(EXAMPLES / f"{name}.py"))["result"]
    assert result.status == "optimal"
    assert result.objective == pytest.approx(OPTIMA[name], rel=2e-6, abs=2e-6)


@pytest.mark.parametrize("rest", [(), (1,), (4, False, True), (1, False, False, True)])
def test_a_variant_takes_its_arguments_by_position(rest):
    mine = runpy.run_path(str(EXAMPLES / "own_variant" / "mine.py"))
    problem = mine["newsvendors"](3, 40, 0)
    method = lshaped.Method("part_way", partial(mine["PartWay"], share=0.6), *rest)
    result = lshaped.solve(problem, method=method)
    assert (result.status, result.method) == ("optimal", "part_way")
    expected = lshaped.solve(problem, method="extensive").objective
    assert result.objective == pytest.approx(expected, rel=2e-6)


@pytest.mark.slow
def test_a_variant_runs_in_a_sweep(tmp_path):
    overrides = ["size=newsvendors", "size.n=3", "method=part_way", "repeats=1", f"out={tmp_path}"]
    process = python("run.py", "--config-dir", EXAMPLES / "own_variant", "-m", *overrides)
    assert process.returncode == 0, process.stderr
    with (tmp_path / "runs.csv").open(encoding="utf-8") as file:
        assert [(row["method"], row["status"]) for row in csv.DictReader(file)] == [
            ("part_way", "optimal")
        ]
