"""Time and counts of one sweep, from commit to commit."""

import math

from experiments.report.figures import measures, style
from experiments.report.figures.palette import Palette
from experiments.report.figures.style import Drawing
from experiments.report.sweeps import Sweep
from experiments.report.versions import names_of, over_time

_MOST_TICKS = 10


def commits(sweep: Sweep, palette: Palette) -> Drawing | None:
    versions = sweep.versions
    if len(versions) < 2:
        return None
    means = over_time(versions, sweep.names)
    if means.empty:
        return None
    palette = palette.including(means.solver)
    shown = [name for name in ("wall", "NIE", "work") if means[name].notna().any()]
    figure, [row] = style.panels(1, len(shown), sharex=True)
    for axes, measure in zip(row, shown, strict=True):
        for solver, own in means.groupby("solver", sort=False):
            style.curve(axes, own.version, own[measure], palette.look(str(solver)))
        axes.set_ylabel(measures.label(measure))
    style.legend_below(figure, palette.handles(means.solver.unique()))
    every = math.ceil(len(versions) / _MOST_TICKS)
    for axes in row:
        names = [*map(style.short, names_of(versions))]
        axes.set_xticks(range(0, len(names), every), names[::every], rotation=45, ha="right")
        axes.set(xlabel="commit", xlim=(-0.3, len(names) - 0.7))
        style.logarithmic(axes.yaxis)
    return Drawing.of(
        figure,
        "commits",
        "From commit to commit",
        "Geometric means over the problems that a solver solved at each of its commits, with the "
        "oldest run on the left. Where the extensive form's time moves too, suspect the machine.",
        measures.MEANINGS["work"] * ("work" in shown),
        style.about_seeds(means, "Marks", "bands"),
    )
