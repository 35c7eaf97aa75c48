"""Write the tables, the figures, and one page that holds them all."""

import base64
import json
from pathlib import Path

import jinja2
import pandas as pd

from experiments.folder import OutputFolder
from experiments.report import figures
from experiments.runs import FORMAT_VERSION, read_runs
from experiments.tables import Table, paper_table, variants_table
from lshaped import InputError

SWEEPS = ("paper", "variants", "scaling")
_PROVENANCE = ("commit", "code", "processor", "cores", "threads", "versions")


def build_report(results: Path) -> Path:
    runs = {name: read_runs(results / name / "runs.csv") for name in SWEEPS}
    tables = {
        "paper": paper_table(runs["paper"]),
        "variants": variants_table(runs["variants"]),
        "scaling": paper_table(runs["scaling"]),
    }
    drawn = {
        "bounds": figures.bounds(runs["variants"], _history(results / "variants" / "history.csv")),
        "profile": figures.profile(runs["variants"]),
        "scenarios": figures.scenarios(runs["scaling"]),
        "dimensions": figures.dimensions(runs["scaling"]),
    }
    images = {name: figures.as_png(figure) for name, figure in drawn.items()}
    out = OutputFolder(results / "report")
    for name, table in tables.items():
        out.write(f"{name}.md", table.markdown())
        out.write(f"{name}.tex", table.latex())
    for name, image in images.items():
        out.write(f"{name}.png", image)
    everything = pd.concat(runs.values(), keys=SWEEPS, names=["sweep", "row"]).reset_index()
    out.write("index.html", _page(tables, images, everything))
    out.write("metrics.json", json.dumps(_headlines(everything), indent=2) + "\n")
    return out.path / "index.html"


def _history(path: Path) -> pd.DataFrame:
    try:
        return pd.read_csv(
            path, dtype={"run": str}, usecols=["run", "iteration", "lower_bound", "upper_bound"]
        )
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {error}") from None


def _page(tables: dict[str, Table], images: dict[str, bytes], runs: pd.DataFrame) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True, trim_blocks=True
    )
    provenance = {name: "; ".join(map(str, runs[name].dropna().unique())) for name in _PROVENANCE}
    return environment.get_template("page.html").render(
        tables=tables,
        images={name: base64.b64encode(image).decode() for name, image in images.items()},
        provenance={"runs": f"{len(runs)}, from {runs.date.min()} to {runs.date.max()}"}
        | provenance,
        remarks=runs[runs.reason != ""].to_dict("records"),
    )


def _headlines(runs: pd.DataFrame) -> dict[str, float]:
    return {
        "format_version": FORMAT_VERSION,
        "runs": len(runs),
        "optimal": int((runs.status == "optimal").sum()),
        "worst_rel_error": float(f"{runs.rel_error.fillna(0).max():.2g}"),
        "best_speedup": round(float(runs.speedup.fillna(0).max()), 1),
    }
