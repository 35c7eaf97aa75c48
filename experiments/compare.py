"""`lshaped-compare`: what got better and worse between two tables of runs."""

import math
import sys
from argparse import ArgumentParser
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.runs import SETTINGS, read_runs
from experiments.sweep.pace import slowdown
from lshaped import InputError
from lshaped.support.text import printable, tolerate_narrow_encodings

# Counts shift a little with the processor's rounding, and times a lot with its other work.
ITERATION_FACTOR, ITERATION_SLACK = 1.25, 2
TIME_FACTOR, TIME_SLACK_SECONDS = 1.8, 0.003
_RANKS = {"optimal": 0, "infeasible": 1, "unbounded": 1, "time_limit": 2, "iteration_limit": 2}

Run = dict[str, Any]
Finding = tuple[str, str]  # "worse", "better" or "note", and what changed


def main(argv: Sequence[str] | None = None) -> int:
    parser = ArgumentParser(
        prog="lshaped-compare",
        description="Compare two tables of runs, matched by their settings.",
        epilog="Exit codes: 0 no regression, 1 a regression, 2 bad input.",
    )
    parser.add_argument("baseline", type=Path, metavar="BASELINE.csv")
    parser.add_argument("candidate", type=Path, metavar="CANDIDATE.csv")
    parser.add_argument(
        "--ignore-time", action="store_true", help="judge statuses, objectives and counts only"
    )
    parser.add_argument(
        "--subset", action="store_true", help="allow the candidate to hold only some of the runs"
    )
    tolerate_narrow_encodings()
    arguments = parser.parse_args(argv)
    try:
        old, new = (
            _by_settings(read_runs(path)) for path in (arguments.baseline, arguments.candidate)
        )
    except InputError as error:
        print(f"lshaped-compare: error: {printable(str(error))}", file=sys.stderr)
        return 2
    shared = [label for label in old if label in new]
    findings = [
        (verdict, label, text)
        for label in shared
        for verdict, text in differences(old[label], new[label], not arguments.ignore_time)
    ]
    if not (arguments.subset and shared):
        findings += [("worse", label, "the row is missing") for label in old if label not in new]
    findings += [("new", label, new[label]["status"]) for label in new if label not in old]
    for verdict, label, text in sorted(findings, key=lambda finding: finding[0]):
        print(printable(f"{verdict:<7}{label}: {text}"))
    counts = Counter(verdict for verdict, _, _ in findings)
    print(
        f"{len(shared)} runs compared: "
        f"{counts['worse']} worse, {counts['better']} better, {counts['new']} new"
    )
    return int(counts["worse"] > 0)


def _by_settings(table: pd.DataFrame) -> dict[str, Run]:
    """Runs with the same settings are matched in their order."""
    runs: dict[str, Run] = {}
    seen: Counter[str] = Counter()
    for record in table.to_dict("records"):
        run = {key: math.nan if pd.isna(value) else value for key, value in record.items()}
        names = [*SETTINGS, "rel_tol"] if run["rel_tol"] > 0 else SETTINGS
        parts = [
            f"{name}={run[name]:.6g}" if isinstance(run[name], float) else f"{name}={run[name]}"
            for name in names
        ]
        label = " ".join([*parts, str(run["options"])]).strip()
        seen[label] += 1
        runs[label if seen[label] == 1 else f"{label} #{seen[label]}"] = run
    return runs


def differences(old: Run, new: Run, with_time: bool) -> Iterator[Finding]:
    if old["status"] != new["status"]:
        before, after = (_RANKS.get(run["status"], 3) for run in (old, new))
        verdict = "better" if after < before and before > 1 else "worse"
        yield verdict, f"status {old['status']} → {new['status']} {new['reason']}".strip()
    if not old["status"] == new["status"] == "optimal":
        return
    size = abs(old["objective"])
    allowed = max(old["tol"], old["rel_tol"] * size if old["rel_tol"] > 0 else 0.0) + 1e-9 * (
        1 + size
    )
    if not abs(new["objective"] - old["objective"]) <= allowed:
        other_data = (
            old["fingerprint"] and new["fingerprint"] and old["fingerprint"] != new["fingerprint"]
        )
        yield (
            "worse",
            f"objective {old['objective']:.10g} → {new['objective']:.10g}"
            + (" (the data changed too)" if other_data else ""),
        )
    if verdict := _verdict(old["NIE"], new["NIE"], ITERATION_FACTOR, ITERATION_SLACK):
        yield verdict, f"iterations {old['NIE']} → {new['NIE']}"
    if with_time:
        yield from _time_difference(old, new)


def _time_difference(old: Run, new: Run) -> Iterator[Finding]:
    if not (old["de_wall"] > 0 and new["de_wall"] > 0 and old["wall"] > 0):
        yield "note", "time not judged, for lack of a baseline's time"
        return
    # What the old run would take on the new machine, judged by their extensive forms.
    expected = old["wall"] * new["de_wall"] / old["de_wall"]
    if all(run[name] > 0 for run in (old, new) for name in ("pace", "de_pace")):
        # A machine's speed drifts between the baseline's solve and the run's.
        expected *= slowdown(new["pace"], new["de_pace"]) / slowdown(old["pace"], old["de_pace"])
    spreads = [run[name] for run in (old, new) for name in ("wall_spread", "de_wall_spread")]
    factor = TIME_FACTOR + sum(spread for spread in spreads if spread > 0)
    if verdict := _verdict(expected, new["wall"], factor, TIME_SLACK_SECONDS):
        yield (
            verdict,
            f"time × {new['wall'] / expected:.2f}, relative to the extensive form "
            f"(noise allows × {factor:.2f})",
        )


def _verdict(old: float, new: float, factor: float, slack: float) -> str:
    return "worse" if new > factor * old + slack else "better" if old > factor * new + slack else ""


if __name__ == "__main__":
    raise SystemExit(main())
