"""Whatever `out` and Hydra's folders are set to, no file of the user's is lost."""

import os

import pytest

from experiments.folder import OutputFolder
from experiments.runs import read_runs
from lshaped import InputError
from tests.support.harness import bench

# Every name that the harness or Hydra is known to write, and some that they have no use for.
NAMES = [
    *("thesis.tex", "000000.json", "state.json", "total", "written.csv", "table.lock"),
    *("runs.csv", "history.csv", "metrics.json", ".written.json", ".written.lock"),
    *("multirun.yaml", "run.log", ".hydra/config.yaml", "0/run.log", "hydra/multirun.yaml"),
    *("earlier/runs-old.csv", ".rows/mine.json", ".sweeps/table.lock", ".sweeps/manual/notes"),
]


def contents(folder):
    return {path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    "overrides",
    [
        ["hydra.run.dir=."],
        ["out=."],
        ["-m", "hydra.sweep.dir=.", "out=."],
        ["-m", "hydra.run.dir=..", "out=..", "hydra.job.chdir=true"],
        ["hydra.run.dir=.", "hydra.output_subdir=.hydra", "hydra/job_logging=default", "out=."],
        ["-m", "hydra.sweep.dir=.", "hydra.sweep.subdir=0", "hydra/job_logging=default"],
    ],
    ids=" ".join,
)
def test_a_sweep_loses_nothing(tmp_path, overrides):
    work = tmp_path / "work"
    for path in (folder / name for folder in (tmp_path, work) for name in NAMES):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"the user's {path}")
    before = contents(tmp_path)
    process = bench(*overrides, "size=farmer", "repeat_limit=0", "baseline.max_entries=0", cwd=work)
    assert process.returncode == 0, process.stderr
    assert before <= contents(tmp_path)
    assert (work / "thesis.tex").exists() and (tmp_path / "thesis.tex").exists()
    table = process.stdout.rpartition("The table is ")[2].splitlines()[0]
    assert read_runs(work / table).status[0] == "optimal"


def test_a_sweep_cleans_up_after_itself(sweep, tmp_path):
    for _ in range(2):
        sweep("size=farmer", "baseline.max_entries=0")
    names = {path.name for path in (tmp_path / "out").iterdir() if not path.name.startswith(".")}
    assert names == {"runs.csv", "history.csv", "metrics.json"}
    assert not [path for path in (tmp_path / "out" / ".sweeps").iterdir() if path.is_dir()]


def test_only_an_unchanged_file_of_ours_is_replaced(tmp_path, capsys):
    out = OutputFolder(tmp_path)
    out.write("a.txt", "first")
    out.write("a.txt", "second")
    assert not out.earlier.exists()
    (tmp_path / "a.txt").write_text("second, with the user's remark")
    out.write("a.txt", "third")
    assert [path.read_text() for path in out.earlier.iterdir()] == [
        "second, with the user's remark"
    ]
    assert "has moved to" in capsys.readouterr().err


def test_a_link_or_a_folder_in_the_way_is_kept(tmp_path):
    (tmp_path / "data").write_text("precious")
    (tmp_path / "out" / "folder").mkdir(parents=True)
    (tmp_path / "out" / "folder" / "inside").write_text("precious too")
    os.symlink("../data", tmp_path / "out" / "link")
    out = OutputFolder(tmp_path / "out")
    out.write("link", "ours")
    out.write("folder", "ours")
    assert (tmp_path / "data").read_text() == "precious"
    assert contents(out.earlier) == {b"precious", b"precious too"}


def test_a_file_in_place_of_the_folder_is_refused(tmp_path):
    (tmp_path / "out").write_text("precious")
    with pytest.raises(InputError, match="cannot write in"):
        OutputFolder(tmp_path / "out").write("a.txt", "ours")
    assert (tmp_path / "out").read_text() == "precious"
