"""The performance profile of Dolan and Moré (2002)."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from experiments.design import Design
from experiments.glossary import in_words
from experiments.metrics import performance_ratios
from experiments.report.figures import measures, style
from experiments.report.figures.palette import Palette
from experiments.report.figures.style import Drawing
from experiments.runs import SOLVED

_FEWEST_PROBLEMS = 4  # with fewer, the times themselves say more
_MARKS = 4  # on a curve


def profile(design: Design, palette: Palette, measure: str) -> Drawing | None:
    runs = measures.measured(design.runs, measure)
    solved = runs.status.isin(SOLVED)
    # A solver that does not report this measure has not failed.
    silent = runs.solver[solved & runs.value.isna()].unique()
    runs = runs[~runs.solver.isin(silent)]
    has_ratios = solved[runs.index].any() and (runs.value[solved] > 0).all()
    if runs.solver.nunique() < 2 or not has_ratios:
        return None
    ratios = performance_ratios(runs, "value")
    if len(ratios) < _FEWEST_PROBLEMS:
        return None
    last = 1.3 * ratios.to_numpy()[np.isfinite(ratios.to_numpy())].max(initial=2.0)
    solvers = runs.solver.unique()
    figure, [[axes]] = style.panels(1, 1, 2.9)
    for number, solver in enumerate(solvers):
        _steps(axes, ratios[solver], last, number / len(solvers), palette.look(solver))
    name = style.short(measures.label(measure).partition(" (")[0])
    axes.set(xlim=(0.95, last), xlabel=f"{name} over the best solver's, τ")
    axes.set(ylim=(-0.03, 1.03), ylabel="problems solved within τ")
    axes.yaxis.set_major_formatter(PercentFormatter(1.0))
    style.logarithmic(axes.xaxis)
    style.legend_below(figure, palette.handles(solvers))
    return Drawing.of(
        figure,
        "profile",
        "Performance profile",
        f"After Dolan and Moré. A curve gives the share of the {len(ratios)} problems that a "
        f"solver solved within τ times the least {name} on that problem, so higher and further "
        "left is better. Each seed counts as a problem.",
        "A curve stays below 100% where a solver failed, reached a limit or was not run."
        * (not np.isfinite(ratios.to_numpy()).all()),
        f"Left out, for lack of this measure: {in_words(silent)}." if len(silent) else "",
    )


def _steps(axes: Axes, ratios: pd.Series, last: float, phase: float, look: dict[str, Any]) -> None:
    """`phase` moves the marks along, so that those of curves which coincide all show."""
    solved = np.sort(ratios[np.isfinite(ratios)])

    def share_within(limits: np.ndarray) -> np.ndarray:
        return np.searchsorted(solved, limits, side="right") / len(ratios)

    corners = np.array([1, *solved, last])
    style.staircase(axes, corners, share_within(corners), look)
    marks = last ** ((np.arange(_MARKS) + phase) / _MARKS)
    (line,) = axes.plot(marks, share_within(marks), **look)
    line.set_linestyle("")
