"""How the proven gap closes, against iterations and against time."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from experiments.design import Design
from experiments.glossary import BASELINE
from experiments.report.figures import style
from experiments.report.figures.style import Drawing, Palette

_LEVELS, _SMALLEST_GAP = 60, 1e-9
_MOST_GROUPS = 3
_AXES = {"iteration": "iterations", "wall": "wall time (s)"}


def bounds(design: Design, history: pd.DataFrame, palette: Palette) -> Drawing | None:
    """On the family that takes the most iterations."""
    runs = design.runs
    runs = runs[runs.run.isin(history.run) & (runs.status == "optimal") & (runs.NIE > 1)]
    if runs.solver.nunique() < min(design.runs.solver.nunique(), 2):
        return None  # a comparison with one curve left in it
    family = runs.groupby("family").NIE.sum().idxmax()
    runs = runs[runs.family == family]
    steps = history.merge(runs[["run", "solver", "objective"]], on="run")
    steps["gap"] = (steps.upper_bound - steps.lower_bound) / steps.objective.abs().clip(lower=1)
    size = runs.objective.abs().clip(lower=1)
    target = np.maximum(runs.tol / size, runs.rel_tol.fillna(0)).max()
    levels = np.geomspace(1, np.clip(target, _SMALLEST_GAP, 0.1), _LEVELS)
    measures = [name for name in _AXES if (steps[name] > 0).all()]
    groups = style.in_groups([*runs.solver.unique()])[:_MOST_GROUPS]
    figure, grid = style.panels(len(groups), len(measures), 2.1, sharex="col", sharey=True)
    baseline = runs.drop_duplicates("seed").de_wall.dropna()
    has_baseline = "wall" in measures and len(baseline) > 0
    for row, solvers in zip(grid, groups, strict=True):
        for axes, measure in zip(row, measures, strict=True):
            for solver in solvers:
                _descent(axes, steps[steps.solver == solver], measure, levels, palette.look(solver))
        if has_baseline:
            row[-1].axvline(baseline.median(), **palette.look(BASELINE) | {"marker": ""})
            row[-1].axvspan(baseline.min(), baseline.max(), color="black", alpha=0.1, linewidth=0)
        row[0].set_ylabel("relative gap")
        style.legend_beside(row[-1], palette.handles(solvers + [BASELINE] * has_baseline))
    for axes, measure in zip(grid[-1], measures, strict=True):
        axes.set_xlabel(_AXES[measure])
        style.logarithmic(axes.xaxis)
    style.logarithmic(grid[0, 0].yaxis)
    return Drawing.of(
        figure,
        "bounds",
        f"Closing the gap on {family}",
        "The relative gap is the proven upper bound less the lower, over the size of the optimum "
        "or 1, whichever is more. A curve shows when the gap first fell to each level.",
        style.about_seeds(runs, "Lines", "bands"),
        "The dashed line is the time that the extensive form takes." * has_baseline,
    )


def _descent(
    axes: Axes, steps: pd.DataFrame, measure: str, levels: np.ndarray, look: dict[str, Any]
) -> None:
    reached = []
    for _, run in steps.groupby("run"):
        gaps = np.minimum.accumulate(run.gap.fillna(np.inf).to_numpy())
        first = np.searchsorted(-gaps, -levels).clip(max=len(run) - 1)  # it ends within tolerance
        reached.append(run[measure].to_numpy()[first])
    axes.plot(np.median(reached, axis=0), levels, **look, markevery=[_LEVELS // 3, -1])
    least, most = np.min(reached, axis=0), np.max(reached, axis=0)
    axes.fill_betweenx(levels, least, most, color=look["color"], alpha=0.18, linewidth=0)
