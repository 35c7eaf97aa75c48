"""What all figures share: a look for each solver, panels, legends and the files."""

import io
import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from experiments.glossary import BASELINE
from lshaped.support.text import printable

MOST_CURVES = 4  # in a panel, beside the extensive form
PAGE_WIDTH = 7.2  # inches: the text of a journal's page
_DOTS_PER_INCH, _SCREEN_DOTS_PER_INCH = 200, 130
SETTINGS: Any = {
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
# The colours are Okabe and Ito's and Paul Tol's, which were chosen for colour-blind readers.
# No two solvers share a marker either, so the figures also work in grey.
_LOOKS = {
    BASELINE: ("#000000", "s"),
    "auto": ("#0072B2", "o"),
    "paper": ("#D55E00", "^"),
    "multicut": ("#56B4E9", "v"),
    "level": ("#009E73", "D"),
    "trust_region": ("#E69F00", "P"),
    "in_out": ("#882255", "X"),
    "pareto": ("#332288", "<"),
    "batch": ("#777777", ">"),
    "interior_point": ("#CC79A7", "p"),
    "newton": ("#44AA99", "h"),
    "scip_benders": ("#999933", "d"),
}
_SPARE_COLOURS = ("#AA4499", "#117733", "#B8A030", "#88CCEE", "#661100", "#EE8866", "#6655CC")
_SPARE_MARKERS = ("*", "H", (4, 1, 0), (6, 1, 0), (3, 1, 0), (8, 1, 0))


class Palette:
    """A solver looks the same in all figures of a report, and a built-in one in all reports."""

    def __init__(self) -> None:
        self._looks: dict[str, tuple[str, Any]] = dict(_LOOKS)
        self._spare = zip(itertools.cycle(_SPARE_COLOURS), itertools.cycle(_SPARE_MARKERS))

    def look(self, solver: str) -> dict[str, Any]:
        if solver not in self._looks:
            self._looks[solver] = next(self._spare)
        colour, marker = self._looks[solver]
        return {"color": colour, "marker": marker, "linestyle": "--" if solver == BASELINE else "-"}

    def handles(self, solvers: Iterable[str]) -> dict[str, Line2D]:
        return {name: Line2D([], [], **self.look(name)) for name in solvers}


@dataclass(frozen=True, eq=False)
class Drawing:
    kind: str  # the stem of its files
    title: str
    caption: str
    width: int  # on a screen, in pixels
    png: bytes
    pdf: bytes

    @classmethod
    def of(cls, figure: Figure, kind: str, title: str, *sentences: str) -> "Drawing":
        """The files have no date in them, so the same table gives the same bytes."""
        png, pdf = io.BytesIO(), io.BytesIO()
        figure.savefig(png, format="png", dpi=_DOTS_PER_INCH, metadata={"Software": None})
        figure.set_layout_engine("none")  # it is laid out by now
        figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
        width = round(figure.get_figwidth() * _SCREEN_DOTS_PER_INCH)
        caption = " ".join(filter(None, sentences))
        return cls(kind, title, caption, width, png.getvalue(), pdf.getvalue())


def panels(rows: int, columns: int, height: float = 2.3, **sharing: Any) -> tuple[Figure, Any]:
    """A figure and its grid of axes. `height` is that of a row, in inches."""
    width = PAGE_WIDTH if columns > 1 else 0.7 * PAGE_WIDTH
    figure = Figure(figsize=(width, rows * height + 0.5), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **sharing)


def legend_below(figure: Figure, handles: dict[str, Line2D]) -> None:
    room = int(figure.get_figwidth() / (0.55 + 0.06 * max(len(short(name)) for name in handles)))
    _legend(figure, handles, loc="outside lower center", ncols=max(room, 1))


def legend_under(axes: Axes, handles: dict[str, Line2D]) -> None:
    _legend(axes, handles, loc="upper center", bbox_to_anchor=(0.5, -0.24), ncols=2)


def legend_beside(axes: Axes, handles: dict[str, Line2D]) -> None:
    _legend(axes, handles, loc="center left", bbox_to_anchor=(1.0, 0.5))


def _legend(owner: Axes | Figure, handles: dict[str, Line2D], **place: Any) -> None:
    """Names are set afterwards, since matplotlib leaves out one that starts with `_`."""
    legend = owner.legend([*handles.values()], ["name"] * len(handles), handlelength=2.6, **place)
    for text, name in zip(legend.get_texts(), handles, strict=True):
        text.set_text(short(name))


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
    steps = (1, 2, 5) if decades < 1.3 else (1, 3) if decades < 2.2 else (1,)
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


def in_groups(solvers: Sequence[str]) -> list[list[str]]:
    """Our solvers in even groups, few enough for a panel."""
    ours = [name for name in solvers if name != BASELINE]
    parts = np.array_split(np.arange(len(ours)), max(math.ceil(len(ours) / MOST_CURVES), 1))
    return [[ours[position] for position in part] for part in parts]


def about_seeds(runs: pd.DataFrame, middle: str, spread: str) -> str:
    seeds = runs.seed.nunique()
    if seeds == 1:
        return "There is one seed, so no spread is shown."
    return f"{middle} are medians of {seeds} seeds, and {spread} run from the least to the most."
