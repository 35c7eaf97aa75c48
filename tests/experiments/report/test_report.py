"""`lshaped-report` on made-up tables, whose right summaries are known."""

import html
import os
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

from experiments.report.command import main, study_main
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
    assert figures(report) == {"times", "profile", "bounds", "gaps"}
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
    assert "<title>true,true,true,true</title>" in page and "Provenance" in page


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


def test_tables_are_merged_named_and_compared_by_a_metric(tmp_path):
    old = made_up(method=["level", "mine"], seed=[0, 1], cuts=[7], date=["2026-01-01"])
    new = made_up(method=["mine", "paper"], seed=[0, 1], cuts=[9], date=["2026-02-01"])
    paths = [save(new, tmp_path / "new.csv"), save(old, tmp_path / "old.csv")]
    choices = ["--merge", "--metric", "cuts", "--name", "mine", NAME, "--highlight", "mine"]
    assert main([*paths, *choices, "--out", str(tmp_path)]) == 0
    assert figures(tmp_path) == {"values"}
    assert "| ex1 | 7 | 9 | 9 |" in (tmp_path / "merged.md").read_text()
    assert NAME in page_of(tmp_path) and "has replaced 2 of them" in page_of(tmp_path)


@pytest.mark.parametrize(
    ("choice", "cause"),
    [
        (["--metric", "status"], "column 'status'"),
        (["--metric", "cuts"], "column 'cuts'"),
        (["--highlight", "mine"], "paper, level and"),
        (["--name", "levl", "x"], "'levl'"),
        (["--name", "level", "paper"], "same name"),
    ],
)
def test_a_choice_that_fits_nothing_is_refused(tmp_path, capsys, choice, cause):
    path = save(made_up(method=["paper", "level"]), tmp_path / "runs.csv")
    assert main([path, *choice, "--out", str(tmp_path / "report")]) == 2
    assert cause in capsys.readouterr().err and not (tmp_path / "report").exists()


def test_the_study_answers_the_papers_question_from_the_tables_that_exist(tmp_path):
    table = made_up(size=["radio", "feeder"], method=["paper", "auto"], CPU=[0.25])
    table.loc[0, ["status", "rel_gap", "wall"]] = "time_limit", 0.03, 10
    table.loc[[0, 1], "de_status"] = "time_limit"
    table.loc[[0, 1], ["de_wall", "de_lower_bound", "de_upper_bound"]] = np.nan, 5, 10
    table["first_point"] = ["master", "subsample"] * 2
    save(table, tmp_path / "conic" / "runs.csv")
    assert study_main([str(tmp_path)]) == 0
    page = page_of(tmp_path / "report")
    assert "solved 1 of these 2 problems, and the extensive form 1." in page
    assert "Algorithm 1 was faster on 1, and the best of today's methods on 1." in page
    assert "with exponential cones, Algorithm 1 ended with time_limit (gap 3%)" in page
    assert "took NFE = 0, NOP = 3 and 0.25 s of CPU. The extensive form took 1 s." in page
    assert "limit on radio (gap 50%)" in page and "began at different points" in page
