"""Write the tables, the figures, and one page that holds them all."""

import base64
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import jinja2
import pandas as pd

from experiments.counts import Finding
from experiments.folder import OutputFolder
from experiments.glossary import meanings
from experiments.report import findings, versions
from experiments.report.figures import figures_of
from experiments.report.figures.style import Drawing
from experiments.report.sweeps import Sweep
from experiments.report.view import View
from experiments.summaries import (
    families_table,
    metric_table,
    paper_table,
    solvers_table,
    unequal_terms,
)
from experiments.tables import Table

_PROVENANCE = ("commit", "code", "processor", "cores", "threads", "versions")


@dataclass(frozen=True)
class _Section:
    sweep: Sweep
    paragraphs: list[str]
    tables: dict[str, Table]  # by title
    drawings: list[Drawing]
    remarks: dict[str, list[str]]  # by title


def build_report(sweeps: list[Sweep], folder: Path, view: View) -> Path:
    """Returns the path of the page."""
    counts = {sweep: Finding.of(sweep.design) for sweep in view.applied_to(sweeps)}
    in_short = next((finding.in_short() for finding in counts.values() if finding), "")
    sections = [
        _Section(
            sweep,
            _paragraphs(sweep) + (finding.in_full() if finding else []),
            _tables(sweep, in_short, view.metric),
            figures_of(sweep, view) if sweep.with_figures else [],
            _remarks(sweep),
        )
        for sweep, finding in counts.items()
    ]
    out, stems = OutputFolder(folder), _file_stems(sections)
    for section in sections:
        tables = section.tables.values()
        out.write(f"{section.sweep.name}.md", "\n".join(table.markdown() for table in tables))
        out.write(f"{section.sweep.name}.tex", "\n".join(table.latex() for table in tables))
    files = {drawing: drawing.files() for drawing in stems}
    for drawing, stem in stems.items():
        for ending, content in files[drawing].items():
            out.write(f"{stem}.{ending}", content)
    out.write("index.html", _page(sections, stems, files))
    return folder / "index.html"


def _paragraphs(sweep: Sweep) -> list[str]:
    design = sweep.design
    facts = [findings.scope(design), findings.stopped_baselines(design)]
    if not sweep.with_figures:  # it has one table, whose notes say the rest
        return [sweep.introduction, " ".join(facts)]
    facts.append(findings.leaders(design))
    return [
        sweep.introduction,
        *sweep.conclusions,
        " ".join(filter(None, facts)),
        *unequal_terms(design),
    ]


def _tables(sweep: Sweep, finding: str, metric: str) -> dict[str, Table]:
    design, tables = sweep.design, {}
    if len(sweep.versions) > 1:
        tables["Each commit"] = versions.versions_table(sweep.versions)
    if sweep.with_figures and (design.runs.status != "skipped").any():
        if metric != "wall" and metric in design.runs:
            tables[f"By {metric}"] = metric_table(design, metric)
        if design.runs.solver.nunique() > 1:
            tables["Each solver"] = solvers_table(design)
        if design.runs.seed.nunique() > 1:
            tables["Each problem"] = families_table(design)
            if not sweep.conclusions:  # which rest on the single runs
                return tables
    return tables | {"Each run": paper_table(sweep.latest.runs, finding, sweep.names)}


def _remarks(sweep: Sweep) -> dict[str, list[str]]:
    runs = sweep.design.runs
    changes = zip(
        versions.names_of(sweep.versions)[1:], versions.changes(sweep.versions), strict=True
    )
    remarks = {
        "Runs with a remark": [
            f"{run.family}, seed {run.seed}, {run.solver}: {run.status}; {run.reason}"
            for run in runs[runs.reason != ""].itertuples()
        ],
        "Changes between commits": [
            f"{name}, {each.verdict}: {each.label}: {each.text}"
            for name, findings in changes
            for each in findings
        ],
    }
    return {title: lines for title, lines in remarks.items() if lines}


def _file_stems(sections: list[_Section]) -> dict[Drawing, str]:
    """A figure's kind, after its sweep's name where several sweeps have that kind."""
    kinds = Counter(drawing.kind for section in sections for drawing in section.drawings)
    return {
        each: each.kind if kinds[each.kind] == 1 else f"{section.sweep.name}-{each.kind}"
        for section in sections
        for each in section.drawings
    }


def _page(
    sections: list[_Section], stems: dict[Drawing, str], files: dict[Drawing, dict[str, bytes]]
) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True, trim_blocks=True
    )
    environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
    runs = pd.concat([section.sweep.latest.runs for section in sections])
    provenance = {name: "; ".join(map(str, runs[name].dropna().unique())) for name in _PROVENANCE}
    return environment.get_template("page.html").render(
        sections=sections,
        stems=stems,
        files=files,
        numbers={drawing: number for number, drawing in enumerate(stems, start=1)},
        methods=meanings(runs.method),
        provenance={"dates": f"{runs.date.min()} to {runs.date.max()}"} | provenance,
    )
