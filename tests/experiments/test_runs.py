"""The stored table: the real files of earlier versions, and the columns of today's."""

import csv
import math
from pathlib import Path

import pandas as pd
import pytest

from experiments.runs import COLUMNS, as_csv, as_table, read_runs, write_csv
from experiments.sweep.checks import judged
from tests.experiments.made_up import made_up

DATA = Path(__file__).parent / "data"


@pytest.mark.parametrize("version", [1, 2])
def test_an_earlier_version_opens_whole(version, tmp_path):
    path = DATA / f"runs-v{version}.csv"
    table = read_runs(path)
    assert list(table) == COLUMNS and set(table.format_version) == {version}
    stored = list(csv.DictReader(path.read_text().splitlines()))
    written = list(csv.DictReader(as_csv(table).splitlines()))
    for old, new in zip(stored, written, strict=True):
        assert old.items() <= new.items()
        assert float(new["gap"]) == max(float(old["upper_bound"]) - float(old["lower_bound"]), 0)
        assert (new["stages"], new["scenario_solves"], new["first_point"]) == ("2", "", "")
    write_csv(table, tmp_path / "again.csv")
    pd.testing.assert_frame_equal(read_runs(tmp_path / "again.csv"), table)


def test_logged_numbers_have_columns_of_their_own(tmp_path):
    first, second = made_up(seed=[0, 1]).to_dict("records")
    table = as_table([first | {"logged.depth": 0.25}, second | {"logged.a, b": 3}])
    write_csv(table, tmp_path / "runs.csv")
    read = read_runs(tmp_path / "runs.csv")
    assert read[["logged.depth", "logged.a, b"]].fillna(-1).to_numpy().tolist() == [
        [0.25, -1],
        [-1, 3],
    ]


@pytest.mark.parametrize(
    ("lower", "upper", "status"),
    [(8, 12, "optimal"), (11, 12, "failed"), (-math.inf, 9, "failed"), (9, math.inf, "optimal")],
)
def test_an_unfinished_extensive_form_checks_a_run_by_its_bounds(lower, upper, status):
    run = {"status": "optimal", "objective": 10, "lower_bound": 10, "upper_bound": 10}
    run |= {"tol": 1e-3, "rel_tol": 0, "known_optimum": None, "reason": ""}
    baseline = {
        "status": "time_limit",
        "lower_bound": lower,
        "upper_bound": upper,
        "reason": "slow",
    }
    row = judged(run, baseline)
    assert (row["status"], row["de_status"], "speedup" in row) == (status, "time_limit", False)
