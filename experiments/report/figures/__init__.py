"""The report's figures. Each function returns None, or nothing, where its figure would be empty."""

import os
from collections.abc import Mapping
from pathlib import Path

from matplotlib.figure import Figure

from experiments.report.figures import style
from experiments.report.figures.commits import commits
from experiments.report.figures.gaps import gap_figures
from experiments.report.figures.palette import Palette
from experiments.report.figures.profile import profile
from experiments.report.figures.style import Drawing
from experiments.report.figures.trends import trends
from experiments.report.figures.values import values
from experiments.report.sweeps import Sweep, merged
from experiments.report.view import View


def plot(
    *tables: str | os.PathLike[str],
    metric: str = "wall",
    names: Mapping[str, str] | None = None,
    highlight: str | None = None,
) -> dict[str, Figure]:
    """The matplotlib figures of one sweep, or of several merged, by the names of their files.

    Args:
        tables: each a `runs.csv`, or the folder that holds one.
        metric: the numeric column to compare by.
        names: what to call some of the methods.
        highlight: the method that stands out.
    """
    view = View(metric, names or {}, highlight)
    [sweep] = view.applied_to([merged([Path(table) for table in tables])])
    drawings = figures_of(sweep, view)
    with style.applied():
        for drawing in drawings:  # ticks take their style when they are first drawn
            drawing.figure.draw_without_rendering()
    return {drawing.kind: drawing.figure for drawing in drawings}


def figures_of(sweep: Sweep, view: View) -> list[Drawing]:
    """Those that show what varies in this sweep."""
    design, runs = sweep.design, sweep.design.runs
    palette = Palette(runs.solver, view.highlighted(design))
    metric = view.metric if view.metric in runs else "wall"  # another sweep's method logged it
    with style.applied():
        drawings = [commits(sweep, palette)]
        along_factors = trends(design, palette, metric)
        drawings += along_factors or [values(design, palette, metric)]
        if runs.solver.nunique() > 1 or not along_factors:
            drawings.append(profile(design, palette, metric))
        counts_solves = runs.solver[runs.scenario_solves.notna()].nunique() > 1
        if metric == "wall" and counts_solves and not along_factors:
            drawings.append(values(design, palette, "scenario_solves"))
        if not along_factors or runs.status.isin([*style.STOPPED, "converged"]).any():
            drawings += gap_figures(design, sweep.history(), palette)
    return [drawing for drawing in drawings if drawing is not None]
