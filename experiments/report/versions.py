"""One sweep at several commits: each solver's time and work, and what changed."""

import itertools
from collections import Counter
from collections.abc import Mapping

import pandas as pd

from experiments.compare.rules import Finding, compare_tables
from experiments.design import Design, with_baseline
from experiments.metrics import geometric_mean
from experiments.report.sweeps import Version
from experiments.tables import Table, formatted


def names_of(versions: list[Version]) -> list[str]:
    """Each one's commit, numbered where that does not tell them apart."""
    commits = Counter(version.commit for version in versions)
    return [
        each.commit if each.commit and commits[each.commit] == 1 else f"{each.commit} #{number}"
        for number, each in enumerate(versions, start=1)
    ]


def over_time(versions: list[Version], names: Mapping[str, str]) -> pd.DataFrame:
    """Geometric means by version, solver and seed, over the runs that every version solved."""
    numbered = [each.runs.assign(version=number) for number, each in enumerate(versions)]
    design = Design.of(pd.concat(numbered), names)
    runs = with_baseline(design.runs, by=("version", "family", "seed"))
    runs = runs[runs.status == "optimal"]
    present = runs.groupby("solver").version.transform("nunique")
    common = runs.groupby(["solver", "family", "seed"]).version.transform("nunique") == present
    runs = runs[common].assign(NIE=runs.NIE.astype(float).where(lambda count: count > 0))
    groups = runs.groupby(["solver", "version", "seed"], sort=False)
    return groups[["wall", "work", "NIE"]].agg(geometric_mean).reset_index()


def changes(versions: list[Version]) -> list[list[Finding]]:
    """What `lshaped-compare` finds between each version and the one before it."""
    return [
        compare_tables(before.runs, after.runs, with_time=True).findings
        for before, after in itertools.pairwise(versions)
    ]


def versions_table(versions: list[Version]) -> Table:
    verdicts = [Counter(each.verdict for each in found) for found in changes(versions)]
    solved = [each.runs[each.runs.status == "optimal"] for each in versions]
    columns = {
        "commit": names_of(versions),
        "date": [each.date.replace("T", " ").removesuffix("Z") for each in versions],
        "processor": [each.runs.processor.iloc[-1] for each in versions],
        "runs": [str(len(each.runs)) for each in versions],
        "solved": [str(len(runs)) for runs in solved],
        "speedup": formatted([geometric_mean(runs.speedup) for runs in solved], ".2f"),
    }
    columns |= {name: ["", *(str(each[name]) for each in verdicts)] for name in ("worse", "better")}
    note = (
        "The date is that of the last run, in UTC, and a + marks code with uncommitted changes. "
        "Speedup is the extensive form's time over the run's, as a geometric mean. Worse and "
        "better count the findings of lshaped-compare against the row above."
    )
    return Table(columns, frozenset({"commit", "date", "processor"}), (note,))
