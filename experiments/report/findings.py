"""What a sweep shows, in sentences that are computed from its table."""

import math

import pandas as pd

from experiments.design import Design, with_baseline
from experiments.glossary import BASELINE, CONES, in_words
from experiments.runs import SOLVED, gaps
from experiments.tables import gap_in_words

_MOST_LISTED = 8  # families in a sentence


def scope(design: Design) -> str:
    runs = design.runs
    statuses = ", ".join(f"{count} {name}" for name, count in runs.status.value_counts().items())
    unchecked = int(runs.reason.str.startswith("not checked").sum())
    seeds = runs.seed.nunique()
    return (
        f"{len(runs)} run{'s' * (len(runs) > 1)} with {seeds} seed{'s' * (seeds > 1)}: {statuses}."
        + f" {unchecked} had no optimum to be checked against." * bool(unchecked)
    )


def leaders(design: Design) -> str:
    """Who was fastest on each family."""
    seconds = _median_seconds(design)
    seconds = seconds[seconds < math.inf]
    if seconds.index.get_level_values("solver").nunique() < 2:
        return ""
    winners = pd.Series({family: own.idxmin()[1] for family, own in seconds.groupby("family")})
    if len(winners) > _MOST_LISTED:
        parts = [f"{solver} on {count}" for solver, count in winners.value_counts().items()]
        return f"Of {len(winners)} problems, the fastest solver was {in_words(parts)}."
    parts = [f"{solver} ({'; '.join(won.index)})" for solver, won in winners.groupby(winners)]
    return f"By the median time, the fastest solver was {in_words(parts)}."


def stopped_baselines(design: Design) -> str:
    runs = design.runs[design.runs.de_status == "time_limit"].drop_duplicates(["family", "seed"])
    bounds = runs[["de_lower_bound", "de_upper_bound"]].to_numpy()
    left = [
        gaps({"status": "time_limit", "lower_bound": lower, "upper_bound": upper})["rel_gap"]
        for lower, upper in bounds
    ]
    medians = runs.assign(left=left).groupby("family", sort=False).left.median()
    listed = [f"{family} ({gap_in_words(gap)})" for family, gap in medians.items()]
    return f"The extensive form reached its time limit on {in_words(listed)}." if listed else ""


def paper_on_cones(design: Design) -> list[str]:
    """The paper ends by asking whether Algorithm 1 is efficient beyond quadratic recourse."""
    runs = design.runs[(design.runs.method == "paper") & (design.runs.status != "skipped")]
    if runs.empty:
        return []
    seconds = _median_seconds(design).unstack().loc[runs.family.unique()]
    seconds = seconds.replace(math.inf, math.nan)
    theirs = seconds[runs.solver.unique()].min(axis="columns")
    baseline = seconds.get(BASELINE, pd.Series(math.nan, seconds.index))
    todays = seconds.drop(columns=[BASELINE, *runs.solver], errors="ignore")
    paragraphs = [
        f"Algorithm 1 solved {theirs.count()} of these {len(theirs)} problems, and the extensive "
        f"form {baseline.count()}. Where that form was solved, Algorithm 1 was faster on "
        f"{(theirs < baseline).sum()}, and the best of today's methods on "
        f"{(todays.min(axis='columns') < baseline).sum()}."
    ]
    for family, own in runs.groupby("family", sort=False):
        cones = CONES.get(own["size"].iloc[0])
        text = f"On {family}, with {cones} cones," if cones else f"On {family},"
        text += f" {_algorithm_1(own)}. The extensive form "
        text += (
            "was not solved." if pd.isna(baseline[family]) else f"took {baseline[family]:.3g} s."
        )
        if len(solved := todays.loc[family].dropna()):
            text += f" The best of today's methods, {solved.idxmin()}, took {solved.min():.3g} s."
        paragraphs.append(text)
    return paragraphs


def _algorithm_1(runs: pd.DataFrame) -> str:
    if runs.CPU.isna().all():
        return "Algorithm 1 failed"
    nfe, nop, cpu = (runs[name].astype(float).median() for name in ("NFE", "NOP", "CPU"))
    counts = f"NFE = {nfe:g}, NOP = {nop:g} and {cpu:.3g} s of CPU"
    unsolved = runs[runs.status != "optimal"]
    if unsolved.empty:
        return f"Algorithm 1 took {counts}"
    ending = f"{in_words(unsolved.status.unique())} ({gap_in_words(unsolved.rel_gap.median())})"
    share = f" in {len(unsolved)} of {len(runs)} runs" * (len(runs) > 1)
    return f"Algorithm 1 ended with {ending}{share}, after {counts}"


def _median_seconds(design: Design) -> pd.Series:
    """By family and solver. A run that was not solved counts as endless."""
    runs = with_baseline(design.runs)
    seconds = runs.wall.where(runs.status.isin(SOLVED), math.inf)
    return seconds.groupby([runs.family, runs.solver]).median()
