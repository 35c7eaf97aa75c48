"""The performance profile of Dolan and Moré (2002)."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from experiments.design import Design, with_baseline
from experiments.glossary import BASELINE
from experiments.metrics import performance_ratios
from experiments.report.figures import style
from experiments.report.figures.style import Drawing, Palette

_FEWEST_PROBLEMS = 4  # with fewer, the times themselves say more
_MARKS = 4  # on a curve


def profile(design: Design, palette: Palette) -> Drawing | None:
    runs = with_baseline(design.runs)
    if runs.solver.nunique() < 2 or not (runs.status == "optimal").any():
        return None
    ratios = performance_ratios(runs)
    if len(ratios) < _FEWEST_PROBLEMS:
        return None
    last = 1.3 * ratios.to_numpy()[np.isfinite(ratios.to_numpy())].max(initial=2.0)
    groups = style.in_groups([*runs.solver.unique()])
    columns = min(len(groups), 2)
    figure, grid = style.panels(math.ceil(len(groups) / columns), columns, 2.5, sharey=True)
    for axes, group in zip(grid.flat, groups, strict=False):
        solvers = group + [BASELINE] * (BASELINE in ratios)
        for number, solver in enumerate(solvers):
            _steps(axes, ratios[solver], last, number / len(solvers), palette.look(solver))
        axes.set(xlim=(0.95, last), ylim=(-0.03, 1.03), xlabel="time over the fastest solver's, τ")
        axes.yaxis.set_major_formatter(PercentFormatter(1.0))
        style.logarithmic(axes.xaxis)
        style.legend_under(axes, palette.handles(solvers))
    for axes in grid.flat[len(groups) :]:
        axes.set_visible(False)
    for axes in grid[:, 0]:
        axes.set_ylabel("problems solved within τ")
    return Drawing.of(
        figure,
        "profile",
        "Performance profile",
        f"After Dolan and Moré. A curve gives the share of the {len(ratios)} problems that a "
        "solver solved within τ times the wall time of the fastest on that problem, so higher and "
        "further left is better. Each seed counts as a problem.",
        "The fastest is taken over the solvers of all panels." * (len(groups) > 1),
        "A curve stays below 100% where a solver failed or was not run."
        * (not np.isfinite(ratios.to_numpy()).all()),
    )


def _steps(axes: Axes, ratios: pd.Series, last: float, phase: float, look: dict[str, Any]) -> None:
    """`phase` moves the marks along, so that those of curves which coincide all show."""
    solved = np.sort(ratios[np.isfinite(ratios)])

    def share_within(limits: np.ndarray) -> np.ndarray:
        return np.searchsorted(solved, limits, side="right") / len(ratios)

    corners = np.array([1, *solved, last])
    (line,) = axes.step(corners, share_within(corners), where="post", **look)
    line.set_marker("")
    marks = last ** ((np.arange(_MARKS) + phase) / _MARKS)
    axes.plot(marks, share_within(marks), linestyle="", color=look["color"], marker=look["marker"])
