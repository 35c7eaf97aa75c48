"""`lshaped-report` on made-up tables, whose right summaries are known."""

import html
import itertools
import os
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

from experiments.report.command import main
from experiments.report.figures.style import Palette
from experiments.runs import read_runs, write_csv
from tests.experiments.made_up import made_up
from tests.support.processes import ROOT

NAME = r"=a|b_c<img src=x>$\d%é😀"
RELEASED = ROOT / "tests" / "experiments" / "data" / "runs-v1.csv"


def save(table, path):
    path.parent.mkdir(exist_ok=True)
    write_csv(table, path)
    return str(path)


def figures(folder):
    stems = [{path.stem for path in folder.glob(f"*.{kind}")} for kind in ("png", "pdf")]
    assert stems[0] == stems[1]
    return stems[0]


def page_of(folder):
    return html.unescape(re.sub(r'base64,[^"]*', "", (folder / "index.html").read_text()))


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """Of a comparison with an awkward name for one size and for one method."""
    folder = tmp_path_factory.mktemp("results")
    table = made_up(size=["ex1", NAME], method=["paper", f"_{NAME}"], seed=[0, 1])
    path = save(table, folder / "my sweep" / "runs.csv")
    steps = pd.DataFrame(
        {"iteration": [1, 2, 3], "lower_bound": [-np.inf, 9, 10], "wall": [1, 2, 3]}
    )
    history = pd.concat(steps.assign(run=run, upper_bound=10) for run in table.run)
    history.to_csv(folder / "my sweep" / "history.csv", index=False)
    assert main([path, "--out", str(folder / "report")]) == 0
    return folder / "report"


def program(name):
    return shutil.which(name) or pytest.skip(f"{name} is not installed")


def test_a_comparison_gets_its_figures(report):
    assert figures(report) == {"times", "profile", "bounds"}
    assert (
        "medians of 2 seeds" in page_of(report)
        and "| extensive form |" in (report / "my_sweep.md").read_text()
    )


def test_names_stay_text(report):
    table = report.parent / "my sweep" / "runs.csv"
    assert f"\n'{NAME}," in table.read_text() and NAME in set(read_runs(table)["size"])
    assert r"| =a\|b\_c&lt;img src=x&gt;\$\\d%é😀 |" in (report / "my_sweep.md").read_text()
    assert "<img src=x>" not in (report / "index.html").read_text()


def test_the_latex_tables_compile(report):
    (report / "all.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs}\begin{document}\input{my_sweep}\end{document}"
    )
    command = [program("pdflatex"), "-halt-on-error", "-no-shell-escape", "all.tex"]
    compiled = subprocess.run(command, cwd=report, capture_output=True, timeout=120)
    assert compiled.returncode == 0, compiled.stdout


def test_the_page_stands_alone_in_a_browser(report, tmp_path):
    loaded = "[...document.images].map(image => image.naturalWidth > 0)"
    probe = f"<script>onload = () => document.title = {loaded}</script>"
    (tmp_path / "alone.html").write_text((report / "index.html").read_text() + probe)
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += ["--dump-dom", "--disable-background-networking", "--disable-component-update"]
    flags += ["--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={tmp_path / 'profile'}"]
    flags += ["--no-sandbox"] * (os.geteuid() == 0)
    command = [program("chromium"), *flags, (tmp_path / "alone.html").as_uri()]
    page = subprocess.run(command, capture_output=True, text=True, timeout=120).stdout
    assert "<title>true,true,true</title>" in page and "Provenance" in page


@pytest.mark.parametrize(
    ("table", "drawn"),
    [
        (lambda: read_runs(RELEASED), {"times"}),
        (lambda: made_up(N=[10, 100, 1000]).assign(de_wall=np.nan), {"scenarios"}),
        (
            lambda: made_up(options=[f"method.share={x}" for x in (0, 1, 2)]),
            {"iterations", "settings"},
        ),
        (
            lambda: made_up(
                seed=[0, 1], status=["failed"], wall=[None], NIE=[None], de_wall=[None]
            ),
            set(),
        ),
        (lambda: made_up(seed=[0, 1], status=["skipped"]), set()),
    ],
    ids=["version 1", "scenarios", "a method's option", "all failed", "all skipped"],
)
def test_the_figures_follow_what_varies(tmp_path, table, drawn):
    assert main([save(table(), tmp_path / "runs.csv"), "--out", str(tmp_path)]) == 0
    assert figures(tmp_path) == drawn


@pytest.mark.parametrize("in_one_file", [False, True])
def test_commits_are_shown_in_the_order_of_their_dates(tmp_path, in_one_file):
    old = read_runs(RELEASED)
    new = old.assign(commit="abcdef123-dirty", date="2027-01-01T00:00:00Z", NIE=2 * old.NIE)
    tables = [pd.concat([new, old])] if in_one_file else [new, old]
    paths = [save(table, tmp_path / f"{number}.csv") for number, table in enumerate(tables)]
    assert main([*paths, "--out", str(tmp_path / "report")]) == 0
    page = page_of(tmp_path / "report")
    assert "commits" in figures(tmp_path / "report") and "iterations 30 → 60" in page
    assert page.index(">ee76f22<") < page.index(">abcdef1+<")


def test_different_sweeps_get_a_section_each_and_nothing_is_lost(tmp_path):
    paths = [save(made_up(size=[size]), tmp_path / size / "runs.csv") for size in ("a", "b")]
    (tmp_path / "index.html").write_text("the user's own page")
    assert main([*paths, "--out", str(tmp_path)]) == 0
    assert figures(tmp_path) == {"a-times", "b-times"}
    assert [path.read_text() for path in (tmp_path / "earlier").iterdir()] == [
        "the user's own page"
    ]


def test_a_strangers_history_costs_only_its_figure(tmp_path, capsys):
    (tmp_path / "history.csv").write_text("year,event\n1993,the paper\n")
    path = save(made_up(status=["skipped"]), tmp_path / "runs.csv")
    assert main([path, "--out", str(tmp_path / "report")]) == 0
    assert "history.csv: not a table of iterations" in capsys.readouterr().err


def test_a_table_that_cannot_be_read_is_named(tmp_path, capsys):
    assert main([str(tmp_path / "none.csv"), "--out", str(tmp_path / "report")]) == 2
    assert "none.csv" in capsys.readouterr().err and not (tmp_path / "report").exists()


def test_solvers_differ_in_more_than_colour():
    names = [path.stem for path in (ROOT / "conf" / "method").glob("*.yaml")]
    palette = Palette()
    looks = [palette.look(name) for name in names if name != "extensive"]
    for one, other in itertools.combinations(looks, 2):
        assert one["marker"] != other["marker"] and one["color"] != other["color"]
    assert Palette().look("level") == palette.look("level")
