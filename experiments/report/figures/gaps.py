"""How the gap closes, against time and against iterations."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from experiments.design import Design
from experiments.glossary import BASELINE
from experiments.report.figures import measures, style
from experiments.report.figures.palette import Palette
from experiments.report.figures.style import Drawing
from experiments.runs import SOLVED

_SMALLEST_GAP, _MOST_PANELS = 1e-9, 12
_AXES = {"iteration": "iterations", "wall": "wall time (s)"}


def gap_figures(design: Design, history: pd.DataFrame, palette: Palette) -> list[Drawing]:
    """Both axes on the family with the most iterations, and time on each of several families."""
    runs = design.runs[design.runs.status.isin([*SOLVED, *style.STOPPED]) & (design.runs.wall > 0)]
    steps = _steps(runs, history)
    runs = runs[runs.run.isin(steps.run)]
    iterating = runs[runs.run.isin(history.run) & (runs.NIE > 1)]
    if iterating.empty:
        return []
    drawings = []
    if iterating.solver.nunique() >= min(design.runs.solver.nunique(), 2):
        family = iterating.groupby("family").NIE.sum().idxmax()
        drawings.append(_one_family(runs[runs.family == family], steps, palette))
    if runs.family.nunique() > 1 or not drawings:
        drawings.append(_each_family(runs, steps, palette))
    return drawings


def _steps(runs: pd.DataFrame, history: pd.DataFrame) -> pd.DataFrame:
    """Each run's relative gap at each iteration and at its end, down to its tolerance."""
    ends = runs.assign(iteration=runs.NIE.astype(float))[[*history.columns]]
    steps = pd.concat([history, ends]).merge(runs, on="run", suffixes=("", "_at_end"))
    # Where one bound was never proven, the simulated cost stands in for it.
    simulated = steps.estimate.where(np.isinf(steps.rel_gap))
    lower = steps.lower_bound.mask(np.isinf(steps.lower_bound_at_end), simulated)
    upper = steps.upper_bound.mask(np.isinf(steps.upper_bound_at_end), simulated)
    size = np.maximum(lower.abs(), upper.abs()).clip(lower=1)
    tolerance = np.maximum(steps.tol / size, steps.rel_tol.fillna(0)).clip(_SMALLEST_GAP, 0.1)
    steps["gap"] = np.maximum((upper - lower) / size, tolerance)
    return steps.dropna(subset="gap")


def _one_family(runs: pd.DataFrame, steps: pd.DataFrame, palette: Palette) -> Drawing:
    figure, [row] = style.panels(1, len(_AXES), 2.7, sharey=True)
    for axes, measure in zip(row, _AXES, strict=True):
        _panel(axes, runs, steps, measure, palette)
        axes.set_xlabel(_AXES[measure])
        style.logarithmic(axes.xaxis)
    return _drawing(figure, "bounds", f"Closing the gap on {runs.family.iloc[0]}", runs, palette)


def _each_family(runs: pd.DataFrame, steps: pd.DataFrame, palette: Palette) -> Drawing:
    families = [*runs.family.unique()]
    shown = families[:_MOST_PANELS]
    figure, panels = style.panel_for_each(shown, _AXES["wall"], 1.9, sharex=True)
    for axes, family in zip(panels, shown, strict=True):
        _panel(axes, runs[runs.family == family], steps, "wall", palette)
    style.logarithmic(panels[0].xaxis)
    title = "The gap against time" + f", on the first {len(shown)} problems" * (shown != families)
    return _drawing(figure, "gaps", title, runs[runs.family.isin(shown)], palette)


def _panel(
    axes: Axes, runs: pd.DataFrame, steps: pd.DataFrame, measure: str, palette: Palette
) -> None:
    for solver, own in runs.groupby("solver", sort=False):
        known = steps[steps.run.isin(own.run) & (steps[measure] > 0)]
        if len(known):
            _descent(axes, own, known, measure, palette.look(str(solver)))
    baseline = runs.drop_duplicates("seed").de_wall.dropna()
    if measure == "wall" and len(baseline):
        axes.axvline(baseline.median(), **palette.look(BASELINE)).set_marker("")
    if axes.get_subplotspec().is_first_col():  # type: ignore[union-attr]
        axes.set_ylabel("relative gap")


def _descent(
    axes: Axes, runs: pd.DataFrame, steps: pd.DataFrame, measure: str, look: dict[str, Any]
) -> None:
    """The median gap at each moment, until the median run ends."""
    by_run = steps.pivot_table("gap", index=measure, columns="run", aggfunc="min")
    by_run = by_run.fillna(np.inf).cummin()
    end = steps.groupby("run")[measure].max().quantile(0.5, interpolation="higher")
    by_run = by_run[by_run.index <= end]
    middle = by_run.quantile(0.5, axis="columns", interpolation="higher")
    style.staircase(axes, by_run.index, middle, look)
    if np.isfinite(middle.iloc[-1]):
        style.mark(axes, end, middle.iloc[-1], runs, look)


def _drawing(
    figure: Figure, kind: str, title: str, runs: pd.DataFrame, palette: Palette
) -> Drawing:
    has_baseline = bool(runs.de_wall.notna().any())
    style.logarithmic(figure.axes[0].yaxis)
    style.legend_below(figure, palette.handles([*runs.solver.unique()] + [BASELINE] * has_baseline))
    simulated = runs.family[np.isinf(runs.rel_gap) & runs.estimate.notna()].unique()
    return Drawing.of(
        figure,
        kind,
        title,
        "The gap is the proven upper bound less the lower, over their size or 1, whichever is "
        "more. A curve starts once both are finite, and a mark shows where it ends.",
        measures.MEANINGS["NIE"] * (kind == "bounds"),
        f"Curves are medians of {runs.seed.nunique()} seeds." * (runs.seed.nunique() > 1),
        "A hollow mark has runs that did not close it." * bool((runs.status != "optimal").any()),
        f"On {', '.join(simulated)}, some runs proved only one bound. Their policy's simulated "
        "cost stands in for the other, so those curves are estimates." * bool(len(simulated)),
        "The dashed line is the time that the extensive form takes." * has_baseline,
    )
