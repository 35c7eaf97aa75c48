"""Each solver's time, or any other measure, on each family."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from experiments.design import Design
from experiments.glossary import BASELINE
from experiments.report.figures import measures, style
from experiments.report.figures.palette import Palette
from experiments.report.figures.style import Drawing

_MOST_PANELS, _MOST_ROWS = 12, 60
_MOST_SOLVERS_IN_A_ROW = 5


def values(design: Design, palette: Palette, measure: str) -> Drawing | None:
    runs = measures.measured(design.runs, measure).dropna(subset="value")
    if (runs.status == "failed").all():
        return None
    families, solvers = [*runs.family.unique()], [*runs.solver.unique()]
    is_crowded = len(solvers) > _MOST_SOLVERS_IN_A_ROW
    shown = families[: _MOST_PANELS if is_crowded else _MOST_ROWS]
    runs = runs[runs.family.isin(shown)]
    draw = _panel_for_each_family if is_crowded else _row_for_each_family
    figure = draw(runs, shown, solvers, palette, style.short(measures.label(measure)))
    if (runs.value > 0).all():
        style.logarithmic(figure.axes[0].xaxis)
    return Drawing.of(
        figure,
        {"wall": "times", "scenario_solves": "solves"}.get(measure, "values"),
        f"{measures.title(measure)} on each problem",
        measures.MEANINGS.get(measure, ""),
        style.about_seeds(runs, "Marks", "bars"),
        style.about_open_gaps(runs),
        "tol is the absolute gap at which a solve stops." * ("tol" in design.problem_factors),
        f"The first {len(shown)} of {len(families)} are shown." * (shown != families),
    )


def _row_for_each_family(
    runs: pd.DataFrame, families: list[str], solvers: list[str], palette: Palette, label: str
) -> Figure:
    figure, [[axes]] = style.panels(1, 1, 0.6 + len(families) * (0.1 + 0.085 * len(solvers)))
    figure.set_figwidth(style.PAGE_WIDTH)
    for (family, solver), group in runs.groupby(["family", "solver"]):
        within_row = (solvers.index(solver) + 1) / (len(solvers) + 1) - 0.5
        _mark(axes, families.index(family) + within_row, group, palette)
    for row in range(0, len(families), 2):
        axes.axhspan(row - 0.5, row + 0.5, color="0.96", linewidth=0, zorder=0)
    _name_rows(axes, families)
    axes.set_xlabel(label)
    style.legend_below(figure, palette.handles(solvers))
    return figure


def _panel_for_each_family(
    runs: pd.DataFrame, families: list[str], solvers: list[str], palette: Palette, label: str
) -> Figure:
    height = 0.45 + 0.16 * len(solvers)
    figure, panels = style.panel_for_each(families, label, height, sharex=True)
    for axes, family in zip(panels, families, strict=True):
        for solver, group in runs[runs.family == family].groupby("solver"):
            _mark(axes, solvers.index(solver), group, palette)
            if solver == BASELINE:
                axes.axvline(group.value.median(), color="black", linestyle="--", linewidth=0.7)
        _name_rows(axes, solvers)
    return figure


def _mark(axes: Axes, place: float, runs: pd.DataFrame, palette: Palette) -> None:
    look = palette.look(runs.solver.iloc[0])
    ends = [runs.value.min(), runs.value.max()]
    axes.plot(ends, [place, place], color=look["color"], alpha=look.get("alpha"))
    style.mark(axes, runs.value.median(), place, runs, look)
    style.note_open_gap(axes, runs.value.max(), place, runs)


def _name_rows(axes: Axes, names: list[str]) -> None:
    axes.set_yticks(range(len(names)), [*map(style.short, names)])
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)
    axes.grid(visible=False, axis="y")
