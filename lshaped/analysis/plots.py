"""Plots of a solve and of a plan. Each draws on `ax`, or on a new figure, and returns the axes."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from lshaped.analysis.evaluation import Evaluation
from lshaped.solving.result import Result
from lshaped.support.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_convergence(result: Result, ax: Axes | None = None) -> Axes:
    """The proven bounds against the iteration. A bound appears once it is finite."""
    if not isinstance(result, Result):
        raise InputError(f"result must come from solve, not be a {type(result).__name__}")
    ax = _axes(ax)
    records = result.history or [result]  # the extensive form has no iterations
    iterations = np.arange(1, len(records) + 1)
    for name in ("upper_bound", "lower_bound"):
        bounds = np.array([getattr(record, name) for record in records])
        bounds[~np.isfinite(bounds)] = np.nan
        ax.plot(iterations, bounds, ".-", drawstyle="steps-post", label=name.replace("_", " "))
    ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    ax.set(xlabel="iteration", ylabel="objective", title=f"{result.method}: {result.status}")
    ax.legend()
    return ax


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
