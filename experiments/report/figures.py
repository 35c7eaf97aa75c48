"""The report's figures."""

import io
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, ScalarFormatter

from experiments.metrics import attempted, performance_ratios

_DIMENSIONS = ["N", "n", "m", "n1", "m1"]
_COLORS: Any = colormaps["tab10"]


def as_png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=150, metadata={"Software": None})
    return buffer.getvalue()


def bounds(runs: pd.DataFrame, history: pd.DataFrame) -> Figure:
    """On the problem that takes the most iterations."""
    runs = runs[runs.run.isin(history.run) & (runs.status == "optimal")]
    figure, (left, right) = _panels(2)
    if runs.empty:
        return figure
    hardest = runs.loc[runs.NIE.idxmax()]
    runs = runs[(runs.fingerprint == hardest.fingerprint) & (runs.tol == hardest.tol)]
    for number, run in enumerate(runs.itertuples()):
        steps = history[history.run == run.run].replace([np.inf, -np.inf], np.nan)
        style: dict[str, Any] = {"color": _COLORS(number % 10), "drawstyle": "steps-post"}
        left.plot(steps.iteration, steps.upper_bound, **style)
        left.plot(steps.iteration, steps.lower_bound, linestyle="--", **style)
        right.semilogy(
            steps.iteration,
            (steps.upper_bound - steps.lower_bound).clip(lower=1e-10),
            marker=".",
            markersize=3,
            **style,
        )
    reach = 0.5 * max(1.0, abs(hardest.objective))
    left.set(
        ylim=(hardest.objective - reach, hardest.objective + reach),
        ylabel="upper (solid) and lower (dashed) bound",
    )
    right.set_ylabel("proven gap")
    for axes in (left, right):
        axes.set(xlabel="iteration", xscale="log")
    _legend(figure, right, list(runs.method))
    figure.suptitle(
        f"{hardest['size']}, seed {hardest.seed}, tolerance {hardest.tol:g}", parse_math=False
    )
    return figure


def scenarios(runs: pd.DataFrame) -> Figure:
    """Time and memory against N, beside the extensive form."""
    runs = _varying(runs, "N")
    figure, (time, memory) = _panels(2)
    _against(time, runs, "N", "wall", "de_wall")
    added = runs.assign(
        ours=(runs.HST - runs.LST).clip(lower=1), theirs=(runs.de_HST - runs.de_LST).clip(lower=1)
    )
    labels = _against(memory, added, "N", "ours", "theirs")
    time.set(xlabel="scenarios N", ylabel="seconds")
    memory.set(xlabel="scenarios N", ylabel="peak memory added by the solve (MiB)")
    _legend(figure, time, labels)
    return figure


def dimensions(runs: pd.DataFrame) -> Figure:
    figure, panels = _panels(4, sharey=True)
    for axes, name in zip(panels, _DIMENSIONS[1:], strict=True):
        varying = _varying(runs, name)
        labels = _against(axes, varying, name, "wall", "de_wall")
        axes.set(xlabel=name, xticks=varying[name].unique().astype(float))
        axes.xaxis.set(major_formatter=ScalarFormatter(), minor_formatter=NullFormatter())
    panels[0].set_ylabel("seconds")
    _legend(figure, panels[0], labels)
    return figure


def profile(runs: pd.DataFrame) -> Figure:
    """Dolan and Moré's performance profile. The colour is the method, the dashes the back end."""
    ratios, runs = performance_ratios(runs), attempted(runs)
    figure, (axes,) = _panels(1)
    colors = {method: _COLORS(number % 10) for number, method in enumerate(runs.method.unique())}
    dashes = dict(zip(runs.backend.unique(), cycle(["-", "--", ":", "-."])))
    last = 1.5 * ratios.to_numpy()[np.isfinite(ratios.to_numpy())].max(initial=2.0)
    variants = runs.drop_duplicates("variant")
    for run in variants.itertuples():
        solved = np.sort(ratios[run.variant][np.isfinite(ratios[run.variant])])
        shares = np.arange(len(solved) + 1) / len(ratios)
        axes.step(
            [1, *solved, last],
            [*shares, shares[-1]],
            where="post",
            color=colors[run.method],
            linestyle=dashes[run.backend],
        )
    axes.set(
        xscale="log",
        xlim=(0.95, last),
        ylim=(-0.02, 1.02),
        xlabel="time over the fastest variant's",
        ylabel="share of problems solved",
    )
    _legend(figure, axes, list(variants.variant))
    return figure


def _varying(runs: pd.DataFrame, name: str) -> pd.DataFrame:
    """The solved runs in which every other dimension has its usual value."""
    others = [other for other in _DIMENSIONS if other != name]
    usual = (runs[others] == runs[others].mode().iloc[0]).all(axis=1)
    return attempted(runs[usual & (runs.status == "optimal")])


def _against(axes: Axes, runs: pd.DataFrame, name: str, ours: str, theirs: str) -> list[str]:
    labels = []
    for variant, group in runs.groupby("variant", sort=False):
        series = group.groupby(name)[ours].median()
        axes.loglog(series.index.astype(float), series, marker="o")
        labels.append(f"lshaped, {variant}")
    series = runs.groupby(name)[theirs].median().dropna()
    axes.loglog(series.index.astype(float), series, marker="s", color="0.35")
    return [*labels, "extensive form, fastest library"]


def _panels(count: int, sharey: bool = False) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(9, 4.2), layout="constrained")
    panels = list(figure.subplots(1, count, sharey=sharey, squeeze=False)[0])
    for axes in panels:
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
    return figure, panels


def _legend(figure: Figure, axes: Axes, labels: list[str]) -> None:
    """Names are set afterwards, since matplotlib gives a meaning to `$` and to a leading `_`."""
    legend = figure.legend(
        axes.lines,
        ["name"] * len(labels),
        loc="outside lower center",
        ncols=5,
        fontsize=9,
        frameon=False,
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, parse_math=False)
