"""The report of the tracked study: that of any sweeps, with a title and a line for each."""

import json
from dataclasses import replace
from pathlib import Path

import pandas as pd

from experiments.folder import OutputFolder
from experiments.report.build import build_report
from experiments.report.sweeps import read_sweeps
from experiments.runs import FORMAT_VERSION
from lshaped import InputError

SWEEPS = {
    "paper": (
        "The paper's table",
        "The three examples of Birge and Tang (1993), at their sizes and with their tolerance.",
    ),
    "counts": (
        "Why the counts differ from 1993's",
        "The paper's method on its three sizes, with one setting of the data changed at a time. "
        "Each time here is that of a single solve, with no warm-up.",
    ),
    "variants": (
        "Variants of the method",
        "Two of the paper's quadratic examples and a linear problem, at two absolute tolerances.",
    ),
    "backends": ("Back ends", "One method, with different solvers for its scenarios."),
    "scaling": ("Scaling", "The paper's third example, with one dimension changed at a time."),
    "workloads": (
        "Applied models",
        "Power systems, facility location, network design, assembly to order and a portfolio.",
    ),
    "integer": ("An integer first stage", "Sites and arcs that are bought whole or not at all."),
}


def build_study_report(results: Path) -> Path:
    names = [name for name in SWEEPS if (results / name / "runs.csv").exists()]
    if not names:
        raise InputError(f"{results} holds none of the study's sweeps: {', '.join(SWEEPS)}")
    sweeps = [
        # The paper's table has one seed, as the paper has, and so nothing to draw.
        replace(sweep, title=title, introduction=introduction, with_figures=name != "paper")
        for name, (title, introduction) in ((name, SWEEPS[name]) for name in names)
        for sweep in read_sweeps([results / name / "runs.csv"])
    ]
    page = build_report(sweeps, results / "report")
    headlines = _headlines(pd.concat([sweep.latest.runs for sweep in sweeps]))
    OutputFolder(page.parent).write("metrics.json", json.dumps(headlines, indent=2) + "\n")
    return page


def _headlines(runs: pd.DataFrame) -> dict[str, float]:
    return {
        "format_version": FORMAT_VERSION,
        "runs": len(runs),
        "optimal": int((runs.status == "optimal").sum()),
        "worst_rel_error": float(f"{runs.rel_error.fillna(0).max():.2g}"),
        "best_speedup": round(float(runs.speedup.fillna(0).max()), 1),
    }
