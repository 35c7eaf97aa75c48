"""The report of the tracked study: that of any sweeps, with a title and a line for each."""

import json
from dataclasses import replace
from pathlib import Path

import pandas as pd

from experiments.folder import OutputFolder
from experiments.report.build import build_report
from experiments.report.findings import paper_on_cones
from experiments.report.sweeps import Sweep, read_sweeps
from experiments.report.view import View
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
    "integer": ("An integer first stage", "Sites and arcs that are either bought or not."),
    "conic": (
        "The paper's question: cones",
        "Birge and Tang end by asking whether their method is efficient beyond the quadratic case.",
    ),
    "siplib": ("Integer recourse", "Problems whose second stage has integer variables too."),
    "multistage": (
        "More than two stages",
        "A run is optimal if its gap is proven, and converged if its proven bound has only settled "
        "and agrees with a simulation of its policy.",
    ),
    "real": (
        "Real models",
        "Public models with their authors' data, beside the seeded ones above.",
    ),
}


def build_study_report(results: Path) -> Path:
    names = [name for name in SWEEPS if (results / name / "runs.csv").exists()]
    if not names:
        raise InputError(f"{results} holds none of the study's sweeps: {', '.join(SWEEPS)}")
    sweeps = [
        _described(sweep, name)
        for name in names
        for sweep in read_sweeps([results / name / "runs.csv"])
    ]
    page = build_report(sweeps, results / "report", View())
    headlines = _headlines(pd.concat([sweep.latest.runs for sweep in sweeps]))
    OutputFolder(page.parent).write("metrics.json", json.dumps(headlines, indent=2) + "\n")
    return page


def _described(sweep: Sweep, name: str) -> Sweep:
    title, introduction = SWEEPS[name]
    return replace(
        sweep,
        title=title,
        introduction=introduction,
        with_figures=name != "paper",  # it has one seed, as the paper has, and so nothing to draw
        conclusions=tuple(paper_on_cones(sweep.design)) if name == "conic" else (),
    )


def _headlines(runs: pd.DataFrame) -> dict[str, float]:
    return {
        "format_version": FORMAT_VERSION,
        "runs": len(runs),
        "optimal": int((runs.status == "optimal").sum()),
        "worst_rel_error": float(f"{runs.rel_error.fillna(0).max():.2g}"),
        "best_speedup": round(float(runs.speedup.fillna(0).max()), 1),
    }
