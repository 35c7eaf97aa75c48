"""A folder of SMPS instances with known optima."""

import shutil

import pytest

import lshaped
from experiments.sweep.instances import instances_in
from generators import farmer, lands
from lshaped import InputError
from tests.support.harness import bench

AWKWARD = "it's a, b: $c [d]"


@pytest.fixture
def folder(tmp_path):
    folder = tmp_path / "my instances"
    for name, build in (("farmer", farmer), (AWKWARD, lands), ("unlisted", lands), ("no", lands)):
        lshaped.write_smps(build(), folder / name)
    for suffix in ("cor", "tim", "sto"):
        shutil.copy(folder / "farmer" / f"problem.{suffix}", folder / f"loose.{suffix}")
    (folder / "notes").mkdir()
    return folder


def test_each_row_is_checked_against_its_known_optimum(sweep, folder):
    lines = ["instance\toptimum", "farmer\t-108390", f"{AWKWARD}\t381.8533", "loose\t-108391"]
    (folder / "expected.tsv").write_text("\n".join([*lines, "no\trefused"]))
    table = sweep("experiment=instances", f"folder='{folder}'", "baseline.max_entries=0", code=1)
    assert dict(zip(table["size"], table.status, strict=True)) == {
        "farmer": "optimal",
        AWKWARD: "optimal",
        "loose": "failed",
        "unlisted": "optimal",
    }
    assert list(table.reason.str[:11]) == ["", "", "its objecti", "not checked"]
    assert table.known_optimum[0] == -108390 and table.rel_error[0] < 1e-6
    assert table.attrs["stderr"].count("Left out, as refused: no\n") == 1


@pytest.mark.slow
def test_a_sample_is_checked_against_its_extensive_form_alone(sweep, folder):
    path = f"size.path='{folder / 'farmer'}'"
    table = sweep("size=smps", path, "size.N=2", "size.known_optimum=-108390")
    assert table.known_optimum.isna().all() and table.rel_error[0] < 1e-6


def test_flags_become_settings_in_a_table_from_a_spreadsheet(folder, tmp_path):
    table = tmp_path / "optima.csv"
    table.write_text("Instance;Flags;Optimum\r\nfarmer;--maximize --relax;-1,5\r\n", "utf-16")
    settings = instances_in(folder, table)[0]
    assert (settings["known_optimum"], settings["sense"], settings["relax"]) == (-1.5, "max", True)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("farmr,1,", "lists 'farmr'"),
        ("farmer,1,\nfarmer,2,", "listed twice"),
        ("farmer,lots,", "line 2: optimum is 'lots'"),
        ("farmer,1,--fast", "unknown flag '--fast'"),
    ],
)
def test_a_table_in_doubt_is_refused(folder, rows, cause):
    (folder / "expected.csv").write_text(f"instance,optimum,flags\n{rows}\n")
    with pytest.raises(InputError, match=cause):
        instances_in(folder)


@pytest.mark.parametrize(("given", "cause"), [("null", "needs folder"), ("none", "no such folder")])
def test_a_missing_folder_gets_a_short_message(sweep, given, cause):
    process = bench(*sweep.arguments("experiment=instances", f"folder={given}"))
    assert (process.returncode, cause in process.stderr, process.stderr.count("\n")) == (2, True, 1)


def test_a_name_is_never_evaluated(sweep, folder):
    (folder / "no").rename(folder / "${oc.env:HOME}")
    process = bench(*sweep.arguments("experiment=instances", f"folder='{folder}'"))
    assert (process.returncode, "rename '${oc.env:HOME}'" in process.stderr) == (2, True)


def test_the_public_collection_is_understood(instances):
    found = {each["name"]: each for each in instances_in(instances)}
    assert found["dakota"]["sense"] == "max" and found["phone"]["known_optimum"] == 36.9
    assert "ssn" not in found
