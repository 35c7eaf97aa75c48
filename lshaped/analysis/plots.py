"""Plots of a solve, a plan and a policy. Each draws on `ax` or a new figure, and returns axes."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from fnmatch import translate
from typing import TYPE_CHECKING, Any

import numpy as np

from lshaped.analysis.evaluation import Evaluation
from lshaped.model.carrying import CARRIED
from lshaped.model.data import Array
from lshaped.solving.result import MOST_NAMED, Result
from lshaped.support.errors import InputError
from lshaped.support.text import printable

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_MOST_MARKERS = 100  # on a line
_START_SHARE, _WILD = 0.1, 10  # the first tenth is cut off if it widens the range tenfold
_LEAST_RANGE = 1e-3  # relative: bounds that close early would fill the picture with their rounding
_BANDS = {0.5: 0.35, 0.8: 0.2, 0.95: 0.12}  # the share of the paths that each holds: its opacity


def plot_convergence(result: Result, ax: Axes | None = None, *, against: str = "iteration") -> Axes:
    """The proven bounds against the iteration, or with `against="time"` the seconds.

    A bound appears once it is finite. A simulated cost is shown with its 95% interval.
    """
    if not isinstance(result, Result):
        raise InputError(f"result must come from solve, not be a {type(result).__name__}")
    if against not in ("iteration", "time"):
        raise InputError(f"against is {against!r}: choose 'iteration' or 'time'")
    ax = _axes(ax)
    # The result's own bounds may be newer than those of the last iteration.
    records = [*result.history, result] if against == "time" else [*result.history[:-1], result]
    x = _finite(records, "wall") if against == "time" else np.arange(1, len(records) + 1)
    style = ".-" if len(records) <= _MOST_MARKERS else "-"
    for name in ("upper_bound", "lower_bound"):
        bounds = _finite(records, name)
        label = name.replace("_", " ") + ": none" * bool(np.isnan(bounds).all())
        ax.plot(x, bounds, style, drawstyle="steps-post", label=label)
    estimates, halfwidths = _finite(records, "estimate"), _finite(records, "estimate_halfwidth")
    is_new = ~np.isnan(estimates) & (np.diff(estimates, prepend=np.nan) != 0)
    if is_new.any():
        shown = x[is_new], estimates[is_new], halfwidths[is_new]
        ax.errorbar(*shown, fmt="o", color="0.35", markersize=3, capsize=2, label="simulated, 95%")
    _leave_out_wild_start(ax, records)
    if against == "iteration":
        ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    ax.set(
        xlabel="seconds" if against == "time" else "iteration",
        ylabel="objective",
        title=f"{result.method}: {result.status}",
    )
    ax.legend()
    return ax


def _leave_out_wild_start(ax: Axes, records: Sequence[Any]) -> None:
    """The first bounds can be so far off that all later ones would lie on one line."""
    later = records[int(_START_SHARE * len(records)) :]
    values = np.hstack(
        [_finite(later, name) for name in ("lower_bound", "upper_bound", "estimate")]
    )
    if np.isnan(values).all():
        return
    low, high = np.nanmin(values), np.nanmax(values)
    bottom, top = ax.get_ylim()
    if 0 < _WILD * (high - low) < top - bottom and high - low > _LEAST_RANGE * max(abs(low), 1.0):
        margin = (high - low) / 2
        ax.set_ylim(max(bottom, low - margin), min(top, high + margin))


def plot_fan(table: pd.DataFrame | pd.Series, name: Any = None, ax: Axes | None = None) -> Axes:
    """The median of a variable or price at each stage, within bands of its quantiles.

    Args:
        table: the `decisions` or `prices` of a simulation, or a Series that is made from them.
        name: of a column. With the wildcards `*` and `?`, the sum of the columns that match.
    """
    by_stage = _column(table, name).dropna().groupby(level="stage")
    if not len(by_stage):
        raise InputError(f"{name!r} has no value on any path")
    ax = _axes(ax)
    median = by_stage.median()
    (line,) = ax.plot(median.index, median, marker="o" if len(median) == 1 else "", label="median")
    for share, opacity in _BANDS.items():
        low, high = (by_stage.quantile((1 + side * share) / 2) for side in (-1, 1))
        band: dict[str, Any] = {
            "color": line.get_color(),
            "alpha": opacity,
            "label": f"{share:.0%} of the paths",
        }
        if len(median) == 1:
            ax.bar(median.index, high - low, 0.3, low, **band)
            ax.set_xlim(median.index[0] - 1, median.index[0] + 1)
        else:
            ax.fill_between(median.index, low, high, linewidth=0, **band)
    ax.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)  # type: ignore[call-arg]
    ax.set_xlabel("stage")
    label = getattr(table, "name", None) if name is None else name
    ax.set_ylabel("" if label is None else printable(str(label)), parse_math=False)
    ax.legend()
    return ax


def _column(table: pd.DataFrame | pd.Series, name: Any) -> pd.Series:
    if "stage" not in getattr(getattr(table, "index", None), "names", ()):
        raise InputError(
            "table must be the decisions or the prices of policy.simulate(paths), "
            f"with a row for each path and stage, not {type(table).__name__}"
        )
    if table.ndim == 1:
        return table
    if isinstance(name, Hashable) and name in table.columns:
        return table[name]
    pattern = re.compile(translate(str(name).replace("[", "[[]")))
    own = [each for each in table.columns if not str(each).endswith(CARRIED)]
    if not (matches := [each for each in own if pattern.match(str(each))]):
        known = ", ".join(map(repr, own[:MOST_NAMED])) + ", …" * (len(own) > MOST_NAMED)
        raise InputError(f"name is {name!r}, which matches none of the columns {known}")
    return table[matches].sum(axis=1, min_count=1)


def _finite(records: Sequence[Any], name: str) -> Array:
    """NaN, which is not drawn, where a record has no finite value."""
    values = np.array([getattr(record, name, None) for record in records], float)
    return np.where(np.isfinite(values), values, np.nan)


def plot_costs(evaluation: Evaluation, ax: Axes | None = None) -> Axes:
    """The distribution of a plan's total cost (or value), first stage included."""
    if not isinstance(evaluation, Evaluation):
        raise InputError(
            f"evaluation must come from evaluate, not be a {type(evaluation).__name__}"
        )
    ax = _axes(ax)
    totals = evaluation.first_stage_cost + evaluation.scenario_costs
    shown, weights = np.isfinite(totals), evaluation.probabilities
    if weights[shown].sum() > 0:
        ax.hist(totals[shown], bins=40, weights=weights[shown], alpha=0.8)
        mean = np.average(totals[shown], weights=weights[shown])
        ax.axvline(mean, color="black", label=f"mean {mean:.6g}")
        if evaluation.value_at_risk is not None:
            edge = evaluation.first_stage_cost + evaluation.value_at_risk
            ax.axvline(
                edge, color="tab:red", linestyle="--", label=f"the tail starts at {edge:.6g}"
            )
        ax.legend()
    hidden = np.count_nonzero(~shown)
    ax.set(
        xlabel="total cost" if evaluation.sense == "min" else "total value",
        ylabel="probability",
        title=f"not shown: {hidden} scenarios with no finite cost" if hidden else "",
    )
    return ax


def _axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(figsize=(6.4, 4), layout="constrained")[1]
