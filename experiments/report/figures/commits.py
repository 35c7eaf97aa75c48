"""Time and counts of one sweep, from commit to commit."""

import math

from experiments.glossary import BASELINE
from experiments.report.figures import style
from experiments.report.figures.style import Drawing, Palette
from experiments.report.sweeps import Version
from experiments.report.versions import names_of, over_time

_MOST_TICKS = 10
_AXES = {"wall": "wall time (s)", "NIE": "iterations", "work": "work (operations)"}


def commits(versions: list[Version], palette: Palette) -> Drawing | None:
    if len(versions) < 2 or (means := over_time(versions)).empty:
        return None
    measures = [name for name in _AXES if means[name].notna().any()]
    groups = style.in_groups([*means.solver.unique()])
    figure, grid = style.panels(len(groups), len(measures), sharex=True, sharey="col")
    for row, group in zip(grid, groups, strict=True):
        solvers = group + [BASELINE] * bool((means.solver == BASELINE).any())
        for axes, measure in zip(row, measures, strict=True):
            for solver in solvers:
                own = means[means.solver == solver]
                style.curve(axes, own.version, own[measure], palette.look(solver))
            axes.set_ylabel(_AXES[measure])
        style.legend_beside(row[-1], palette.handles(solvers))
    every = math.ceil(len(versions) / _MOST_TICKS)
    for axes in grid[-1]:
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
        "Work is the arithmetic that the solver counts, which no other load disturbs."
        * ("work" in measures),
        style.about_seeds(means, "Marks", "bands"),
    )
