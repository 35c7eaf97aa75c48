"""PATH as a whole extensive form, or as a folder of scenarios."""

import json
import shutil

import pytest

from lshaped.cli import main
from tests.support.user_models import (
    FARMER_OPTIMUM,
    HARVESTS,
    extensive,
    farmer,
    write,
    write_folder,
)


def acres(model):
    return [model.acres]


@pytest.fixture
def run(capsys):
    def run(*arguments):
        code = main([*map(str, arguments), "--json"])
        out, err = capsys.readouterr()
        return code, json.loads(out or "null"), err

    return run


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_an_extensive_form(run, tmp_path, suffix):
    path = write(extensive(farmer, list(HARVESTS), acres), tmp_path / f"farmer.{suffix}")
    code, answer, err = run("solve", path, "--first", "good_acres*")
    assert (code, err) == (0, "")
    assert answer["x"]["good_acres(corn)"] == pytest.approx(80, abs=1e-2)
    code, sizes, err = run("info", path)
    assert (sizes["n"], sizes["scenarios"], sizes["random"]) == (3, 3, {"T": 3})
    assert "found 3 scenarios" in err
    for flags in (["--sample", 2], ["--normalize"]):
        code, _, err = run("solve", path, *flags)
        assert code == 2 and flags[0] in err


def test_a_folder_of_scenarios(run, tmp_path):
    write_folder(tmp_path, farmer, HARVESTS, acres, [1, 1, 1], ".mps")
    assert run("solve", tmp_path, "--normalize")[1]["objective"] == pytest.approx(FARMER_OPTIMUM)
    assert run("solve", tmp_path, "--first", "x")[0] == 2


def test_a_core_named_mps_is_still_smps(run, root, tmp_path):
    folder = shutil.copytree(root / "examples" / "bakery", tmp_path / "bakery")
    core = (folder / "bakery.cor").rename(folder / "bakery.mps")
    assert run("info", core)[1]["scenarios"] == 9
