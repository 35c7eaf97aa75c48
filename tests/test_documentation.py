"""The code of the README and the manual runs, and prints what the page shows below it."""

import re
import runpy
import shutil
import sys
import tomllib
import types
import zipfile
from unittest import mock

import matplotlib
import pytest
import yaml

import lshaped
from lshaped.routes.choice import ROUTES
from tests.support.processes import ROOT, python

matplotlib.use("Agg")

BLOCKS = re.compile(r"```python\n(.*?)```(?:\n\n```text\n(.*?)```)?", re.DOTALL)
NUMBER = re.compile(r"[-+]?\d+\.?\d*")
PAGES = {
    path.relative_to(ROOT).as_posix(): path.read_text("utf-8")
    for path in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
}
# These show counts of iterations, which differ between processors. Each has a test of its own.
WITH_COUNTS = {"docs/how-to/extending.md", "docs/how-to/long-solves.md"}


@pytest.fixture
def names(tmp_path, monkeypatch):
    """The globals of a reader's script, which runs in a scratch folder with what it reads."""
    for folder in ("examples", "results/variants"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, "page", types.ModuleType("page"))
    with mock.patch.dict(ROUTES):  # a page adds one
        yield vars(sys.modules["page"])


def run(page, names):
    for code, _ in BLOCKS.findall(PAGES[page]):
        exec(code, names)


def assert_alike(printed, shown):
    """The last digits depend on the route that `auto` takes."""
    words = ["".join(NUMBER.sub("#", text).split()) for text in (printed, shown)]
    numbers = [[*map(float, NUMBER.findall(text))] for text in (printed, shown)]
    assert words[0] == words[1], printed
    assert numbers[0] == pytest.approx(numbers[1], rel=1e-3, abs=0.011), printed


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCKS.search(PAGES[page]) and page not in WITH_COUNTS]
)
def test_the_code_prints_what_is_shown(page, names, capsys):
    for code, shown in BLOCKS.findall(PAGES[page]):
        exec(code, names)
        assert_alike(capsys.readouterr().out, shown)


def test_extending(names, capsys):
    run("docs/how-to/extending.md", names)
    plain, deepest, _, refusal = (line.split() for line in capsys.readouterr().out.splitlines()[:4])
    assert plain[1:3] == deepest[1:3] and int(deepest[-1]) < int(plain[-1])
    assert "'tilted'" in refusal
    rule = runpy.run_path("examples/own_variant/my_cuts.py")["Deepest"]
    method = names["replace"](names["deepest"], cuts=rule)
    same = lshaped.solve(names["problem"], method=method)
    assert (same.objective, same.nie) == (names["result"].objective, names["result"].nie)


def test_checkpoints(names, capsys):
    run("docs/how-to/long-solves.md", names)
    first_call, _, third_call = capsys.readouterr().out.splitlines()
    assert first_call.startswith("iteration_limit")
    assert third_call in PAGES["docs/how-to/long-solves.md"]


def test_the_version_is_the_same_everywhere():
    version = lshaped.__version__
    assert tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"] == version
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == version
    assert f"\n## {version}\n" in PAGES["docs/changes.md"]


def test_the_wheel_carries_its_configs_and_page(tmp_path):
    assert python("-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path).returncode == 0
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {"experiments/conf/size/ex1.yaml", "experiments/report/page.html"} <= set(
            wheel.namelist()
        )
