"""What all figures share: settings, panels, marks, legends and the files."""

import io
import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from experiments.tables import gap_in_words
from lshaped.support.text import printable

STOPPED = ("time_limit", "iteration_limit")
PAGE_WIDTH = 7.2  # inches: the text of a journal's page
_TICKS_IN_A_DECADE = {0.8: (1, 1.5, 2, 3, 5, 7), 1.3: (1, 2, 5), 2.2: (1, 3), math.inf: (1,)}
_LEGEND_LINE = 0.17  # inches
_NOTE_SIZE = 6.5  # points
_DOTS_PER_INCH, _SCREEN_DOTS_PER_INCH = 200, 130
_SETTINGS: Any = {
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.grid": True,
    "grid.color": "0.9",
    "lines.linewidth": 1.3,
    "lines.markersize": 4.5,
    "legend.frameon": False,
    "pdf.fonttype": 42,  # publishers refuse Type 3
    "text.parse_math": False,  # a user's $ is text
    "text.usetex": False,
}


@contextmanager
def applied() -> Iterator[None]:
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a user's name shows as a box
        yield


@dataclass(frozen=True, eq=False)
class Drawing:
    figure: Figure
    kind: str  # the stem of its files
    title: str
    caption: str

    @classmethod
    def of(cls, figure: Figure, kind: str, title: str, *sentences: str) -> "Drawing":
        return cls(figure, kind, title, " ".join(filter(None, sentences)))

    @property
    def width(self) -> int:
        """On a screen, in pixels."""
        return round(self.figure.get_figwidth() * _SCREEN_DOTS_PER_INCH)

    def files(self) -> dict[str, bytes]:
        """By ending. They have no date in them, so the same table gives the same bytes."""
        png, pdf = io.BytesIO(), io.BytesIO()
        with applied():
            self.figure.savefig(png, format="png", dpi=_DOTS_PER_INCH, metadata={"Software": None})
            self.figure.set_layout_engine("none")  # it is laid out by now
            self.figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
        return {"png": png.getvalue(), "pdf": pdf.getvalue()}


def panels(rows: int, columns: int, height: float = 2.3, **sharing: Any) -> tuple[Figure, Any]:
    """A figure and its grid of axes. `height` is that of a row, in inches."""
    width = PAGE_WIDTH if columns > 1 else 0.7 * PAGE_WIDTH
    figure = Figure(figsize=(width, rows * height + 0.5), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **sharing)


def panel_for_each(
    titles: Sequence[str], label: str, height: float, **sharing: Any
) -> tuple[Figure, list[Axes]]:
    """Panels on one vertical scale, with `label` under the last of each column."""
    columns = 2 if len(titles) in (2, 4) else min(len(titles), 3)
    figure, grid = panels(math.ceil(len(titles) / columns), columns, height, sharey=True, **sharing)
    used = [*grid.flat[: len(titles)]]
    for axes, title in zip(used, titles, strict=True):
        axes.set_title(short(title, 32))
    for axes in grid.flat[len(titles) :]:
        axes.set_visible(False)
    for axes in used[-columns:]:
        axes.set_xlabel(label)
        axes.tick_params(labelbottom=True)
    return figure, used


def legend_below(figure: Figure, handles: dict[str, Line2D]) -> None:
    """Names are set afterwards, since matplotlib leaves out one that starts with `_`."""
    longest = max(len(short(name)) for name in handles)
    room = max(int(figure.get_figwidth() / (0.55 + 0.06 * longest)), 1)
    lines = math.ceil(len(handles) / room)
    legend = figure.legend(
        [*handles.values()],
        ["name"] * len(handles),
        handlelength=2.6,
        loc="outside lower center",
        ncols=math.ceil(len(handles) / lines),
    )
    for text, name in zip(legend.get_texts(), handles, strict=True):
        text.set_text(short(name))
    figure.set_figheight(figure.get_figheight() + _LEGEND_LINE * (lines - 1))


def short(name: object, most: int = 44) -> str:
    text = printable(str(name))
    return text if len(text) <= most else f"{text[: most // 2 - 1]}…{text[-most // 2 :]}"


def logarithmic(axis: Axis) -> None:
    """Call it once all is drawn. Ticks are plain numbers, and as many as the range has room for."""
    axes: Any = axis.axes
    (axes.set_xscale if axis is axes.xaxis else axes.set_yscale)("log")
    axes.autoscale_view()
    least, most = sorted(axis.get_view_interval())
    if most < 3 * least:
        middle = math.sqrt(least * most)
        least, most = middle / 1.8, middle * 1.8
        (axes.set_xlim if axis is axes.xaxis else axes.set_ylim)(least, most)
    decades = math.log10(most / least)
    steps = next(steps for below, steps in _TICKS_IN_A_DECADE.items() if decades < below)
    axis.set_major_locator(LogLocator(subs=steps, numticks=7 if steps == (1,) else 99))
    axis.set_major_formatter(FuncFormatter(lambda value, _: plain(value)))
    axis.set_minor_formatter(NullFormatter())


def plain(number: float) -> str:
    if number and not 1e-3 <= abs(number) < 1e5:
        digits, exponent = f"{number:.2e}".split("e")
        return f"{float(digits):g}e{int(exponent)}".replace("-", "−")
    return f"{number:.0f}" if abs(number) >= 1000 else f"{number:.3g}"


def curve(axes: Axes, x: pd.Series, y: pd.Series, look: dict[str, Any]) -> None:
    """The median at each x, in a band from the least to the most."""
    spread = y.astype(float).groupby(x).agg(["min", "median", "max"]).dropna()
    axes.plot(spread.index, spread["median"], **look)
    if len(spread) > 1:
        band = {"color": look["color"], "alpha": 0.18, "linewidth": 0}
        axes.fill_between(spread.index, spread["min"], spread["max"], **band)
    else:
        axes.vlines(spread.index, spread["min"], spread["max"], color=look["color"])


def staircase(axes: Axes, x: Any, y: Any, look: dict[str, Any]) -> None:
    (line,) = axes.step(x, y, where="post", **look)
    line.set_marker("")


def mark(axes: Axes, x: float, y: float, runs: pd.DataFrame, look: dict[str, Any]) -> None:
    """One mark for these runs, which is hollow if any left its gap open."""
    is_proven = (runs.status == "optimal").all()
    axes.plot(x, y, **look, markerfacecolor=look["color"] if is_proven else "white")


def note_open_gap(
    axes: Axes, x: float, y: float, runs: pd.DataFrame, line: int = 0, color: Any = "black"
) -> None:
    """Beside the mark, and `line` lines below it."""
    unproven = runs[runs.status != "optimal"]
    if unproven.empty:
        return
    gap = unproven.rel_gap.median()
    has_gap = math.isfinite(gap) or unproven.status.isin(STOPPED).any()
    note = gap_in_words(gap) if has_gap else short(unproven.status.iloc[0])
    offset = 6, -1.2 * _NOTE_SIZE * line
    axes.annotate(
        note, (x, y), offset, textcoords="offset points", va="center", size=_NOTE_SIZE, color=color
    )


def about_open_gaps(runs: pd.DataFrame) -> str:
    return (
        "A hollow mark has runs that ended without a proven optimum, and gives their median gap. "
        "A run that failed is charged its time limit."
    ) * bool((runs.status != "optimal").any())


def about_seeds(runs: pd.DataFrame, middle: str, spread: str) -> str:
    seeds = runs.seed.nunique()
    if seeds == 1:
        return "There is one seed, so no spread is shown."
    return f"{middle} are medians of {seeds} seeds, and {spread} run from the least to the most."
