"""`lshaped-compare --against`, on repositories made here."""

import shutil
import subprocess

import pytest

from experiments.compare import main
from tests.support.processes import ROOT

VARIANT = """
import dataclasses, os, time
import lshaped

def solve(problem, fault, work, **options):
    if fault == "crash" and IS_NEW:
        os._exit(3)
    print("what a solver prints must not confuse the comparison")
    time.sleep(0.1 if fault == "slow" and IS_NEW else 0.04)
    return dataclasses.replace(RESULT, work=work, objective=float(fault == "wrong" and IS_NEW))

RESULT = lshaped.Result("optimal", None, 0, 0, 0, 0, 0, 1, 1, 0, 0, 0, "mine", "none")
"""
CONFIG = "name: mine\nsolver: mine.solve\noptions:\n  fault: none\n  work: 1000\n"


def git(folder, *arguments):
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
    subprocess.run(["git", "-C", folder, *identity, *arguments], check=True, capture_output=True)


def commit_all(folder):
    git(folder, "init")
    git(folder, "add", ".")
    git(folder, "commit", "-m", "old", "--no-gpg-sign")


def snapshot(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.fixture
def variants(tmp_path, monkeypatch):
    """A user's repository, with one change staged, one not, and a file that is not tracked."""
    (tmp_path / "conf" / "method").mkdir(parents=True)
    (tmp_path / "conf" / "method" / "mine.yaml").write_text(CONFIG)
    (tmp_path / "conf" / "mine.py").write_text(VARIANT + "IS_NEW = False\n")
    commit_all(tmp_path)
    (tmp_path / "staged.txt").write_text("staged")
    git(tmp_path, "add", "staged.txt")
    (tmp_path / "conf" / "mine.py").write_text(VARIANT + "IS_NEW = True\n")
    (tmp_path / "untracked.txt").write_text("untracked")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.slow
def test_each_side_runs_its_own_code_and_the_repository_is_untouched(variants, capsys):
    before = snapshot(variants)
    faults = "method.options.fault=none,slow,wrong,crash"
    assert main(["--against", "HEAD", "--config-dir", "conf", "method=mine", faults]) == 1
    worse = [line for line in capsys.readouterr().out.splitlines() if line.startswith("worse")]
    expected = [("slow", "time ×"), ("wrong", "objective 0 → 1"), ("crash", "crashed")]
    for line, (fault, said) in zip(worse, expected, strict=True):
        assert f'fault="{fault}"' in line and said in line
    assert snapshot(variants) == before


def test_the_commit_keeps_its_own_config_of_the_method(variants, capsys):
    (variants / "conf" / "method" / "mine.yaml").write_text(CONFIG.replace("1000", "1300"))
    assert main(["--against", "HEAD", "--ignore-time", "--config-dir", "conf", "method=mine"]) == 1
    assert "work 1,000 → 1,300" in capsys.readouterr().out


@pytest.mark.slow
def test_the_solver_itself_comes_from_the_commit(tmp_path, monkeypatch, capsys):
    for name in ("lshaped", "generators", "experiments", "conf"):
        shutil.copytree(ROOT / name, tmp_path / name)
    shutil.copy(ROOT / ".gitignore", tmp_path)
    commit_all(tmp_path)
    with (tmp_path / "lshaped" / "__init__.py").open("a") as file:
        file.write(
            "import dataclasses\nfrom lshaped.solving.solve import solve as _solve\n"
            "def solve(*a, **k):\n"
            "    return dataclasses.replace(r := _solve(*a, **k), work=2 * r.work)\n"
        )
    monkeypatch.chdir(tmp_path / "conf")
    assert main(["--against", "HEAD", "--ignore-time", "size=farmer"]) == 1
    assert "(× 2.00)" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["nowhere"], "'nowhere' is not a commit"),
        (["HEAD", "size=ex9"], "ex1, ex2, ex3"),
        (["HEAD", "size.N=0,1"], "at least 1"),
        (["HEAD", "runs.csv"], "runs.csv"),
        (["HEAD", "--config-dir", "missing"], "no such folder"),
    ],
)
def test_a_mistake_is_named(variants, capsys, arguments, cause):
    assert main(["--against", *arguments]) == 2
    assert cause in capsys.readouterr().err


def test_it_needs_a_repository(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("GIT_CEILING_DIRECTORIES", str(tmp_path.parent))
    assert main(["--against", "HEAD"]) == 2
    assert "not in a git repository" in capsys.readouterr().err
