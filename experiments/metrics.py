"""Summaries of a table of runs, in which a failure is charged the time limit."""

from typing import Any

import numpy as np
import pandas as pd

from experiments.runs import FORMAT_VERSION, SOLVED

# Runs here take milliseconds, so the usual shift of 10 s would hide every difference.
SHIFT_SECONDS = 0.01


def geometric_mean(values: pd.Series, shift: float = 0.0) -> float:
    """Of the values that are not missing."""
    return float(np.exp(np.log(values.astype(float) + shift).mean()) - shift)


def summary_by(table: pd.DataFrame, names: pd.Series) -> pd.DataFrame:
    """A row for each name, over its runs that were not skipped."""
    table = table[table.status != "skipped"]
    solved = table.status.isin(SOLVED)
    penalty = table.time_limit.fillna(table.wall.max()).fillna(0.0)  # or else the longest run
    runs = table.assign(solved=solved, charged=table.wall.where(solved, penalty))
    return runs.groupby(names[runs.index], sort=False).agg(
        runs=("solved", "size"),
        solved=("solved", "sum"),
        iterations=("NIE", "sum"),
        scenario_solves=("scenario_solves", "sum"),
        work=("work", "sum"),
        seconds=("charged", lambda seconds: geometric_mean(seconds, SHIFT_SECONDS)),
        speedup=("speedup", geometric_mean),
    )


def performance_ratios(runs: pd.DataFrame, measure: str = "wall") -> pd.DataFrame:
    """Dolan and Moré: each solver's measure over the best on each problem, or inf if unsolved."""
    runs = runs.assign(charged=runs[measure].where(runs.status.isin(SOLVED), np.inf))
    groups = runs.groupby(["family", "seed", "solver"], dropna=False, sort=False)
    least = groups.charged.min().unstack()
    return least.div(least.min(axis=1), axis=0).fillna(np.inf)


def metrics(table: pd.DataFrame) -> dict[str, Any]:
    """For `dvc metrics diff`."""
    summary: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "runs": len(table),
        "not_optimal": int((~table.status.isin([*SOLVED, "skipped"])).sum()),
    }
    for variant, row in summary_by(table, table.method + "/" + table.backend).iterrows():
        summary[str(variant)] = {
            "iterations": int(row.iterations),
            "scenario_solves": int(row.scenario_solves),
            "work": int(row.work),
            "seconds": float(f"{row.seconds:.3g}"),
        }
    return summary
