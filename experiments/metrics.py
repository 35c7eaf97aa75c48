"""Summaries of a table of runs, in which a failure is charged the time limit."""

from typing import Any

import numpy as np
import pandas as pd

from experiments.runs import FORMAT_VERSION

# Runs here take milliseconds, so the usual shift of 10 s would hide every difference.
SHIFT_SECONDS = 0.01
PROBLEM = ["size", "n", "m", "n1", "m1", "N", "seed", "tol", "rel_tol", "fingerprint"]


def attempted(table: pd.DataFrame) -> pd.DataFrame:
    """The runs that were not skipped, with the columns `solved`, `charged` and `variant`."""
    table = table[table.status != "skipped"]
    solved = table.status == "optimal"
    penalty = table.time_limit.fillna(table.wall.max()).fillna(
        0.0
    )  # with no limit, the longest run
    return table.assign(
        solved=solved,
        charged=table.wall.where(solved, penalty),
        variant=table.method + " / " + table.backend,
    )


def shifted_geometric_mean(seconds: pd.Series) -> float:
    return float(np.exp(np.log(seconds + SHIFT_SECONDS).mean()) - SHIFT_SECONDS)


def by_variant(table: pd.DataFrame) -> pd.DataFrame:
    groups = attempted(table).groupby("variant", sort=False)
    return groups.agg(
        runs=("solved", "size"),
        solved=("solved", "sum"),
        iterations=("NIE", "sum"),
        seconds=("charged", shifted_geometric_mean),
    )


def performance_ratios(table: pd.DataFrame) -> pd.DataFrame:
    """Dolan and Moré: each variant's time over the best on each problem, and inf for a failure."""
    runs = attempted(table)
    runs = runs.assign(seconds=runs.wall.where(runs.solved, np.inf))
    times = runs.groupby([*PROBLEM, "variant"], dropna=False, sort=False).seconds.min().unstack()
    return times.div(times.min(axis=1), axis=0).fillna(np.inf)


def metrics(table: pd.DataFrame) -> dict[str, Any]:
    """For `dvc metrics diff`."""
    summary: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "runs": len(table),
        "not_optimal": int((~attempted(table).solved).sum()),
    }
    for variant, row in by_variant(table).iterrows():
        summary[str(variant).replace(" / ", "/")] = {
            "iterations": int(row.iterations),
            "seconds": float(f"{row.seconds:.3g}"),
        }
    return summary
