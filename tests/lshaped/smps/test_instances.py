"""The public SMPS instances, through the command line."""

import csv
import json

import pytest

from lshaped.cli import main

CAUSES = {"20term": "--sample", "ssn": "--sample", "storm": "--sample", "dakota_cc": "chance"}
CAUSES |= {"farmer_pysp_lpcore": "LP format"}


@pytest.fixture
def rows(instances):
    with (instances / "expected.tsv").open() as file:
        return list(csv.DictReader(file, delimiter="\t"))


def test_every_optimum_is_reached_with_the_defaults(instances, rows, capsys):
    solved, expected = {}, {}
    for row in (row for row in rows if row["optimum"] != "refused"):
        assert (
            main(["solve", str(instances / row["instance"]), "--json", *row["flags"].split()]) == 0
        )
        solved[row["instance"]] = json.loads(capsys.readouterr().out)["objective"]
        expected[row["instance"]] = float(row["optimum"])
    assert expected and solved == pytest.approx(expected, rel=2e-6)


@pytest.mark.parametrize("name", CAUSES)
def test_a_refusal_names_its_cause(instances, name, capsys):
    assert main(["solve", str(instances / name)]) == 2
    assert CAUSES[name] in capsys.readouterr().err
