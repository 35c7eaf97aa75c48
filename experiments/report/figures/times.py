"""Each solver's time on each family, beside the extensive form's."""

import math
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from experiments.design import Design, with_baseline
from experiments.glossary import BASELINE
from experiments.report.figures import style
from experiments.report.figures.style import MOST_CURVES, Drawing, Palette

_MOST_PANELS, _MOST_ROWS = 12, 60
_SECONDS = "wall time (s)"


def times(design: Design, palette: Palette) -> Drawing | None:
    runs = with_baseline(design.runs)
    solved = runs.status == "optimal"
    families, solvers = [*runs.family.unique()], [*runs.solver.unique()]
    is_crowded = len(solvers) > MOST_CURVES + 1
    if not solved.any():
        return None
    shown = families[: _MOST_PANELS if is_crowded else _MOST_ROWS]
    draw = _panel_for_each_family if is_crowded else _row_for_each_family
    return Drawing.of(
        draw(runs, shown, solvers, palette),
        "times",
        "Time to a proven optimum",
        "Wall time in seconds, on a logarithmic scale: further left is faster.",
        style.about_seeds(runs, "Marks", "bars"),
        "A hollow mark has runs that were not solved, which count with their time limit."
        * (not solved.all()),
        "tol is the absolute gap at which a solve stops." * ("tol" in design.problem_factors),
        f"The first {len(shown)} of {len(families)} are shown." * (shown != families),
    )


def _row_for_each_family(
    runs: pd.DataFrame, families: list[str], solvers: list[str], palette: Palette
) -> Figure:
    figure, [[axes]] = style.panels(1, 1, 0.6 + len(families) * (0.1 + 0.075 * len(solvers)))
    figure.set_figwidth(style.PAGE_WIDTH)
    for (family, solver), group in runs[runs.family.isin(families)].groupby(["family", "solver"]):
        within_row = (solvers.index(solver) + 1) / (len(solvers) + 1) - 0.5
        _mark(axes, families.index(family) + within_row, group, palette.look(str(solver)))
    for row in range(0, len(families), 2):
        axes.axhspan(row - 0.5, row + 0.5, color="0.96", linewidth=0, zorder=0)
    _name_rows(axes, families)
    axes.set_xlabel(_SECONDS)
    style.logarithmic(axes.xaxis)
    style.legend_below(figure, palette.handles(solvers))
    return figure


def _panel_for_each_family(
    runs: pd.DataFrame, families: list[str], solvers: list[str], palette: Palette
) -> Figure:
    columns = 2 if len(families) in (2, 4) else min(len(families), 3)
    rows = math.ceil(len(families) / columns)
    figure, grid = style.panels(rows, columns, 0.45 + 0.16 * len(solvers), sharex=True, sharey=True)
    for axes, family in zip(grid.flat, families, strict=False):
        for solver, group in runs[runs.family == family].groupby("solver"):
            look = palette.look(str(solver))
            _mark(axes, solvers.index(solver), group, look)
            if solver == BASELINE:
                axes.axvline(group.wall.median(), **look | {"marker": "", "linewidth": 0.7})
        axes.set_title(style.short(family, 32))
        _name_rows(axes, solvers)
    for axes in grid.flat[len(families) :]:
        axes.set_visible(False)
    for axes in grid.flat[: len(families)][-columns:]:
        axes.set_xlabel(_SECONDS)
        axes.tick_params(labelbottom=True)
    style.logarithmic(grid[0, 0].xaxis)
    return figure


def _mark(axes: Axes, place: float, runs: pd.DataFrame, look: dict[str, Any]) -> None:
    solved = runs.status == "optimal"
    seconds = runs.wall.where(solved, runs.time_limit.fillna(runs.wall)).dropna()
    if len(seconds):
        axes.plot([seconds.min(), seconds.max()], [place, place], color=look["color"])
        face = look["color"] if solved.all() else "white"
        axes.plot(seconds.median(), place, **look, markerfacecolor=face)


def _name_rows(axes: Axes, names: list[str]) -> None:
    axes.set_yticks(range(len(names)), [*map(style.short, names)])
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)
    axes.grid(visible=False, axis="y")
