"""A metric, memory and iterations along each numerical factor, with the other factors held."""

import itertools
import math
from dataclasses import dataclass

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from experiments.counts import published
from experiments.design import DIMENSIONS, Design
from experiments.glossary import FACTORS, in_words
from experiments.report.figures import measures, style
from experiments.report.figures.palette import Palette
from experiments.report.figures.style import Drawing
from experiments.runs import SOLVED

_FEWEST_VALUES = 3  # two points make no trend
_MOST_COLUMNS, _MOST_PANELS, _MOST_TICKS = 4, 24, 7
_LOGARITHMIC_FROM = 4  # the largest value of a factor over its smallest
_LABELS = {
    "N": "scenarios, N",
    "n": "first-stage variables, n",
    "m": "first-stage rows, m",
    "n1": "second-stage variables, n1",
    "m1": "second-stage rows, m1",
}
_PUBLISHED = "count reported in 1993"
_PUBLISHED_LOOK: dict = {"color": "0.35", "linestyle": ":"}


@dataclass(frozen=True)
class _Trend:
    """The runs of one size along one factor, whose value is in the column `x`."""

    size: str
    factor: str
    name: str  # of the factor, in short
    held: list[str]  # the other factors' values
    runs: pd.DataFrame

    def measured(self, measure: str) -> pd.DataFrame:
        return measures.measured(self.runs, measure, by=("x", "seed")).dropna(subset="value")


def trends(design: Design, palette: Palette, metric: str) -> list[Drawing]:
    found = [
        trend
        for size in design.runs["size"].unique()
        for factor in design.problem_factors + design.solver_factors
        if (trend := _trend_along(design, size, factor))
    ]
    scenarios = [trend for trend in found if trend.factor == "N"]
    dimensions = [trend for trend in found if trend.factor in DIMENSIONS and trend.factor != "N"]
    settings = [trend for trend in found if trend.factor not in DIMENSIONS]
    iterating = [trend for trend in settings if (trend.runs.NIE > 0).any() and metric != "NIE"]
    name = measures.title(metric)
    figures = (
        ("scenarios", f"{name} and memory against the scenarios", scenarios, [metric, "memory"]),
        ("dimensions", f"{name} against each dimension", dimensions, [metric]),
        ("iterations", "Iterations against each setting", iterating, ["NIE"]),
        ("settings", f"{name} against each setting", settings, [metric]),
    )
    return [_drawing(*figure, palette) for figure in figures if figure[2]]


def _trend_along(design: Design, size: str, factor: str) -> _Trend | None:
    """Of the ways to hold the other factors, it takes the first with the most points."""
    runs = design.runs.assign(x=design.numbers(factor), solver=design.solver_names(without=factor))
    runs = runs[(runs["size"] == size) & runs.status.isin([*SOLVED, *style.STOPPED])]
    runs = runs.dropna(subset="x")
    others = [other for other in design.problem_factors if other != factor]
    ways = runs.groupby([runs["size"], *(design.values[other] for other in others)], sort=False)
    runs = max((way for _, way in ways), key=lambda way: way.x.nunique(), default=runs)
    if runs.x.nunique() < _FEWEST_VALUES:
        return None
    held = design.settings(size, design.values.loc[runs.index[0], others].to_dict())
    return _Trend(size, factor, design.name_of(factor), held, runs.assign(theirs=published(runs)))


def _drawing(
    kind: str, title: str, found: list[_Trend], columns_shown: list[str], palette: Palette
) -> Drawing:
    wanted = [*itertools.product(found, columns_shown)]
    shown = wanted[:_MOST_PANELS]
    of_first_size = sum(trend.size == found[0].size for trend, _ in shown)
    columns = min(of_first_size if of_first_size > 1 else len(shown), _MOST_COLUMNS)
    rows = math.ceil(len(shown) / columns)
    has_one_measure = len(columns_shown) == 1
    sharing = "all" if has_one_measure else "col"
    figure, grid = style.panels(rows, columns, 2.4 if rows == 1 else 1.7, sharey=sharing)
    palette = palette.including(name for trend in found for name in trend.runs.solver)
    has_sizes = len({trend.size for trend in found}) > 1
    handles: dict[str, Line2D] = {}
    for number, (trend, measure) in enumerate(shown):
        axes = grid.flat[number]
        handles |= _panel(axes, trend, measure, palette)
        if has_sizes:
            axes.set_title(style.short(trend.size, 24))
        if number % columns == 0 or not has_one_measure:
            axes.set_ylabel(style.short(measures.label(measure)))
    for axes, measure in zip(grid.flat, columns_shown, strict=False):
        drawn = pd.concat([trend.measured(measure).value for trend in found])
        if len(drawn) and (drawn > 0).all():
            style.logarithmic(axes.yaxis)
    for axes in grid.flat[len(shown) :]:
        axes.set_visible(False)
    if handles:
        style.legend_below(figure, handles)
    runs = pd.concat([trend.runs for trend in found])
    lacks_baseline = "wall" in columns_shown and runs.de_wall.isna().any()
    return Drawing.of(
        figure,
        kind,
        title if has_sizes else f"{title}, on {found[0].size}",
        *(measures.MEANINGS.get(measure, "") for measure in columns_shown),
        _meanings_of_factors(found),
        _held_values(found),
        style.about_seeds(runs, "Marks", "bands"),
        style.about_open_gaps(runs),
        "The dotted line is the count that Birge and Tang report." * (_PUBLISHED in handles),
        "The extensive form is left out where it was too large or too slow." * bool(lacks_baseline),
        f"The first {len(shown)} of {len(wanted)} panels are shown." * (len(shown) < len(wanted)),
    )


def _panel(axes: Axes, trend: _Trend, measure: str, palette: Palette) -> dict[str, Line2D]:
    """Returns what the legend needs."""
    runs = trend.measured(measure)
    for solver, own in runs.groupby("solver", sort=False):
        style.curve(axes, own.x, own.value, palette.look(str(solver)))
    for x, at_x in runs.groupby("x"):
        _mark_open_gaps(axes, x, at_x, palette)
    handles = palette.handles(runs.solver.unique())
    if measure == "NIE" and len(theirs := runs.theirs.dropna()):
        handles[_PUBLISHED] = axes.axhline(theirs.iloc[0][-1], **_PUBLISHED_LOOK)
    values = sorted(trend.runs.x.unique())
    if values[0] > 0 and values[-1] >= _LOGARITHMIC_FROM * values[0]:
        style.logarithmic(axes.xaxis)
    if len(values) <= _MOST_TICKS:
        axes.set_xticks(values, [*map(style.plain, values)])
        axes.xaxis.set_minor_locator(NullLocator())
    axes.set_xlabel(_LABELS.get(trend.factor, style.short(trend.name, 24)))
    return handles


def _mark_open_gaps(axes: Axes, x: float, runs: pd.DataFrame, palette: Palette) -> None:
    """Runs that reach one limit end close together, so their notes form a list, highest first."""
    unproven = [own for _, own in runs.groupby("solver") if (own.status != "optimal").any()]
    unproven.sort(key=lambda own: own.value.median(), reverse=True)
    for line, own in enumerate(unproven):
        look = palette.look(own.solver.iloc[0])
        style.mark(axes, x, own.value.median(), own, look)
        style.note_open_gap(axes, x, own.value.median(), own, line, look["color"])


def _meanings_of_factors(found: list[_Trend]) -> str:
    names = dict.fromkeys(trend.name for trend in found if trend.name in FACTORS.keys() - _LABELS)
    return f"Here {in_words(f'{name} is {FACTORS[name]}' for name in names)}." if names else ""


def _held_values(found: list[_Trend]) -> str:
    sizes_by_value: dict[str, dict[str, None]] = {}
    for trend in found:
        for value in trend.held:
            sizes_by_value.setdefault(value, {})[trend.size] = None
    every_size = {trend.size for trend in found}
    values = [
        value if sizes.keys() == every_size else f"{value} for {in_words(sizes)}"
        for value, sizes in sorted(sizes_by_value.items())
    ]
    return f"What does not vary in a panel is held at {in_words(values)}." if values else ""
