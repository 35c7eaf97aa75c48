"""The columns that figures compare: each one's name on an axis, its meaning, and its runs."""

import numpy as np
import pandas as pd

from experiments.design import with_baseline
from experiments.runs import LOGGED

_LABELS = {
    "wall": "wall time (s)",
    "CPU": "processor time (s)",
    "memory": "memory (MiB)",
    "NIE": "iterations",
    "scenario_solves": "scenario solves",
    "master_seconds": "time in the master (s)",
    "scenario_seconds": "time in the scenarios (s)",
    "rel_gap": "relative gap",
}
MEANINGS = {
    "memory": "Memory is the peak that the solve adds to its process, and at least 1 MiB.",
    "NIE": "An iteration may make several passes over the scenarios, or a part of one, and those "
    "of a start on a subsample are not counted.",
    "scenario_solves": "Every solve of one scenario counts, in a start on a subsample too. An "
    "interior-point step on the whole problem is none.",
    "work": "Work is an estimate of time from what the solver counts, which no load disturbs.",
}
_OF_THE_BASELINE = ("wall", "memory")
_OF_ITERATIONS = ("NFE", "NOP", "NIE")


def label(measure: str) -> str:
    return _LABELS.get(measure, measure.removeprefix(LOGGED))


def title(measure: str) -> str:
    words = label(measure).partition(" (")[0]
    return words[:1].upper() + words[1:] if measure in _LABELS else words


def measured(
    runs: pd.DataFrame, measure: str, by: tuple[str, ...] = ("family", "seed")
) -> pd.DataFrame:
    """The runs with this measure as `value`, and their baselines if those have it too."""
    runs = with_baseline(runs, by) if measure in _OF_THE_BASELINE else runs
    runs = runs[runs.status != "skipped"]
    value = (runs.HST - runs.LST).clip(lower=1) if measure == "memory" else runs[measure]
    value = value.astype(float)
    if measure in _OF_ITERATIONS:  # a route without iterations has none, and not a record of 0
        value = value.where(runs.NIE.astype(float) > 0)
    if measure == "wall":  # a quick failure must not look like a win
        failed = runs.status.isin(["failed", "numerical_error"])
        value = value.mask(failed, runs.time_limit.fillna(value))
    return runs.assign(value=value.where(np.isfinite(value)))
