import os
import shutil
import subprocess

import numpy as np
import pytest

from experiments.metrics import by_variant, performance_ratios
from experiments.report.build import SWEEPS, build_report
from experiments.runs import as_table, read_runs, write_csv
from tests.support.processes import ROOT

NAME = r"=a|b_c<img src=x>$\d%é😀"


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """Of the tracked sweeps, with an awkward name for one size and for one method."""
    results = tmp_path_factory.mktemp("results")
    for name in SWEEPS:
        shutil.copytree(
            ROOT / "results" / name, results / name, ignore=shutil.ignore_patterns(".*")
        )
        table = read_runs(results / name / "runs.csv")
        write_csv(
            table.replace({"size": {"ex1": NAME}, "method": {"level": NAME}}),
            results / name / "runs.csv",
        )
    return build_report(results).parent


def program(name):
    return shutil.which(name) or pytest.skip(f"{name} is not installed")


def test_names_stay_text(report):
    assert f"\n'{NAME}," in (report.parent / "paper" / "runs.csv").read_text()
    assert read_runs(report.parent / "paper" / "runs.csv")["size"][0] == NAME
    assert r"| =a\|b\_c&lt;img src=x&gt;\$\\d%é😀 |" in (report / "paper.md").read_text()
    assert "<img src=x>" not in (report / "index.html").read_text()


def test_the_latex_tables_compile(report):
    body = "\n\n".join(rf"\input{{{name}}}" for name in SWEEPS)
    (report / "all.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{body}\end{{document}}"
    )
    compiled = subprocess.run(
        [program("pdflatex"), "-halt-on-error", "-no-shell-escape", "all.tex"],
        cwd=report,
        capture_output=True,
        timeout=120,
    )
    assert compiled.returncode == 0, compiled.stdout


def test_the_page_stands_alone_in_a_browser(report, tmp_path):
    loaded = "[...document.images].map(image => image.naturalWidth > 0)"
    probe = f"<script>onload = () => document.title = {loaded}</script>"
    (tmp_path / "alone.html").write_text((report / "index.html").read_text() + probe)
    flags = [
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-sync",
        "--dump-dom",
    ]
    flags += [
        "--disable-background-networking",
        "--disable-component-update",
        "--host-resolver-rules=MAP * ~NOTFOUND",
    ]
    flags += [
        f"--user-data-dir={tmp_path / 'profile'}",
        *(["--no-sandbox"] if os.geteuid() == 0 else []),
    ]
    page = subprocess.run(
        [program("chromium"), *flags, (tmp_path / "alone.html").as_uri()],
        capture_output=True,
        text=True,
        timeout=120,
    ).stdout
    assert "<title>true,true,true,true</title>" in page and "Provenance" in page


def test_a_failure_is_charged_the_time_limit():
    runs = [
        ("a", 0, "optimal", 0.09),
        ("a", 1, "failed", 0.01),
        ("b", 0, "optimal", 0.18),
        ("b", 1, "optimal", 1.0),
    ]
    keys = ("method", "seed", "status", "wall")
    table = as_table(
        [dict(zip(keys, run, strict=True), backend="auto", time_limit=9.99) for run in runs]
    )
    assert by_variant(table).seconds["a / auto"] == pytest.approx(np.sqrt(0.1 * 10) - 0.01)
    assert performance_ratios(table).to_numpy().tolist() == [[1, 2], [np.inf, 1]]
