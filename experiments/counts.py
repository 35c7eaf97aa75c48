"""Why our counts of iterations differ from those of 1993, in words computed from a sweep."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from experiments.design import TOLERANCES, Design
from experiments.glossary import FACTORS, in_words
from experiments.metrics import geometric_mean
from experiments.runs import read_runs
from lshaped import InputError

# Birge and Tang (1993): (n, m, n1, m1, N) of each example, and its NFE, NOP and NIE.
PUBLISHED = {
    ("ex1", 8, 5, 6, 4, 16): (3, 3, 6),
    ("ex2", 36, 35, 28, 23, 32): (2, 3, 5),
    ("ex3", 60, 53, 70, 40, 64): (0, 10, 10),
}
TRACKED = Path(__file__).resolve().parent.parent / "results" / "counts" / "runs.csv"
_ROUNDING = "Counts also shift with the processor's rounding."


def published(runs: pd.DataFrame) -> list[tuple[int, int, int] | None]:
    """The paper's counts, for each run of its method at the sizes of one of its examples."""
    sizes = runs[["size", "n", "m", "n1", "m1", "N"]].astype(object).fillna(-1)
    keys = sizes.itertuples(index=False, name=None)
    return [
        PUBLISHED.get(key) if method == "paper" else None
        for key, method in zip(keys, runs.method, strict=True)
    ]


@dataclass(frozen=True)
class Finding:
    """Each count is a median over the seeds, and each Series has one for each example."""

    seeds: int
    theirs: pd.Series
    ours: pd.Series  # with the usual data
    effects: pd.Series  # by factor, largest first: the most iterations over the fewest
    closest: str  # the one change that comes nearest to the paper's counts, such as "coupling=0.1"
    closest_counts: pd.Series

    @classmethod
    def of(cls, design: Design) -> "Finding | None":
        """None unless the sweep changes the data of the paper's examples, a setting at a time."""
        runs = design.runs.assign(
            theirs=[each[2] if each else np.nan for each in published(design.runs)]
        )
        runs = runs[(runs.method == "paper") & (runs.status == "optimal")]
        usual = runs[(runs.family == runs["size"]) & runs.theirs.notna()]
        runs = runs[runs["size"].isin(usual["size"])]
        theirs = usual.groupby("size").theirs.first()
        counts = runs.groupby(["family", "size"]).NIE.median().astype(float)
        ours = usual.groupby("size").NIE.median().astype(float)
        effects: dict[str, float] = {}
        changes: dict[str, pd.Series] = {}
        for factor in (each for each in design.problem_factors if each not in TOLERANCES):
            tried = {
                change: pd.Series(
                    {size: counts.get((f"{size}, {change}", size)) for size in ours.index}
                )
                for change in f"{design.name_of(factor)}=" + design.text(factor).drop_duplicates()
            }
            tried = {change: each for change, each in tried.items() if each.notna().all()}
            if len(ours) and tried:
                table = pd.concat([ours, *tried.values()], axis=1)
                effects[factor] = geometric_mean(table.max(axis=1) / table.min(axis=1))
                changes |= tried
        if not changes:
            return None
        closest = min(changes, key=lambda change: np.log(changes[change] / theirs).abs().sum())
        ranked = pd.Series(effects).sort_values(ascending=False)
        return cls(runs.seed.nunique(), theirs, ours, ranked, closest, changes[closest])

    def in_short(self) -> str:
        return (
            f"At the same sizes, the paper's method takes {_listed(self.ours)} iterations on our "
            f"usual data, and {_listed(self.closest_counts)} with size.{self.closest}"
            f"{_meaning(self.closest.partition('=')[0])}. These are medians of {self.seeds} seeds, "
            f"from experiment=counts. {_ROUNDING}"
        )

    def in_full(self) -> list[str]:
        effects = [
            f"{size:.1f} for {name}{_meaning(str(name))}" for name, size in self.effects.items()
        ]
        return [
            f"On {in_words(self.ours.index)}, Birge and Tang report {_listed(self.theirs)} "
            f"iterations. They published the sizes, but not the data. On our usual data of those "
            f"sizes, their method takes {_listed(self.ours)} (medians of {self.seeds} seeds). "
            f"The one change that comes nearest to their counts is {self.closest}, which gives "
            f"{_listed(self.closest_counts)}.",
            "Over the values tried for one setting, the most iterations exceed the fewest by a "
            f"factor of {in_words(effects)}. Each factor is a geometric mean over the examples.",
            f"This shows what can explain the difference, not what their data were. {_ROUNDING}",
        ]


def tracked_finding() -> str:
    """That of the study. An installed copy has no study, and can only point to the experiment."""
    try:
        finding = Finding.of(Design.of(read_runs(TRACKED)))
    except InputError:
        finding = None
    if finding is None:
        return f"To see how the counts depend on the data, run experiment=counts. {_ROUNDING}"
    return finding.in_short()


def _listed(counts: pd.Series) -> str:
    return in_words(f"{count:g}" for count in counts)


def _meaning(factor: str) -> str:
    return f" ({FACTORS[factor]})" if factor in FACTORS else ""
