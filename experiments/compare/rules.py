"""What counts as a regression between two tables of runs."""

import math
import statistics
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from experiments.runs import SETTINGS, options_of
from experiments.sweep.pace import slowdown

COUNT_FACTOR = 1.25
# Other rounding sends a solve down another path. With other BLAS kernels, a few runs' iterations
# moved by a tenth and their work nearly twofold, as a retry came or went. Most did not move.
_FACTORS_ELSEWHERE = {"NIE": 2.0, "work": 4.0}
_FEWEST_FOR_A_MEDIAN = 3
_COUNTS = {"NIE": ("iterations", 2), "work": ("work", 0)}  # each one's name, and its slack
TIME_FACTOR, TIME_SLACK_SECONDS = 1.8, 0.003
_RANKS = {"optimal": 0, "infeasible": 1, "unbounded": 1, "converged": 2}
_RANKS |= {"time_limit": 3, "iteration_limit": 3}
_RANK_OF_A_FAILURE = 4
WHOLE_SWEEP = "the whole sweep"

Run = dict[str, Any]
Change = tuple[str, str]  # a verdict, and what changed


class Finding(NamedTuple):
    verdict: str  # "worse", "better", "new" or "note"
    label: str  # of the run
    text: str


@dataclass(frozen=True)
class Comparison:
    runs: int  # that were compared
    findings: list[Finding]

    def count(self, verdict: str) -> int:
        return sum(finding.verdict == verdict for finding in self.findings)


def compare_tables(
    before: pd.DataFrame, after: pd.DataFrame, *, with_time: bool, subset: bool = False
) -> Comparison:
    old, new = matched(before, after)
    pairs = {label: (old[label], new[label]) for label in old if label in new}
    findings = [
        Finding(verdict, label, text)
        for label, pair in pairs.items()
        for verdict, text in differences(*pair, with_time)
    ]
    elsewhere = [pair for pair in pairs.values() if not _rounds_alike(*pair)]
    findings += [Finding(verdict, WHOLE_SWEEP, text) for verdict, text in _in_the_median(elsewhere)]
    if not (subset and pairs):
        findings += [
            Finding("worse", each, "the row is missing") for each in old if each not in new
        ]
    findings += [Finding("new", each, new[each]["status"]) for each in new if each not in old]
    return Comparison(len(pairs), with_short_labels(findings, old | new))


def with_short_labels(findings: list[Finding], runs: dict[str, Run]) -> list[Finding]:
    """A label leaves out the options that all runs of its size share."""
    shared: dict[str, set[tuple[str, str]]] = {}
    for run in runs.values():
        options = set(options_of(run["options"]).items())
        shared[run["size"]] = shared.get(run["size"], options) & options

    def shortened(label: str) -> str:
        for key, value in shared[runs[label]["size"]] if label in runs else ():
            label = label.replace(f" {key}={value}", "", 1)
        return label

    return [finding._replace(label=shortened(finding.label)) for finding in findings]


def matched(*tables: pd.DataFrame) -> list[dict[str, Run]]:
    """Each table's runs by their labels. Runs with the same settings are matched in their order."""
    # Version 1 did not record the parts of a user's method.
    with_parts = not any((table.format_version == 1).any() for table in tables)
    return [_by_label(table, with_parts) for table in tables]


def _by_label(table: pd.DataFrame, with_parts: bool) -> dict[str, Run]:
    runs: dict[str, Run] = {}
    seen: Counter[str] = Counter()
    for record in table.to_dict("records"):
        run = {key: math.nan if pd.isna(value) else value for key, value in record.items()}
        label = _label(run, with_parts)
        seen[label] += 1
        runs[label if seen[label] == 1 else f"{label} #{seen[label]}"] = run
    return runs


def _label(run: Run, with_parts: bool) -> str:
    names = [*SETTINGS, "rel_tol"] if run["rel_tol"] > 0 else SETTINGS
    parts = [
        f"{name}={run[name]:.6g}" if isinstance(run[name], float) else f"{name}={run[name]}"
        for name in names
    ]
    parts += [
        f"{key}={value}"
        for key, value in options_of(run["options"]).items()
        if with_parts or key.partition(".")[0] != "method"
    ]
    return " ".join(parts)


def differences(old: Run, new: Run, with_time: bool) -> Iterator[Change]:
    if old["status"] != new["status"]:
        before, after = (_RANKS.get(run["status"], _RANK_OF_A_FAILURE) for run in (old, new))
        verdict = "better" if after < before and before > 1 else "worse"
        yield verdict, f"status {old['status']} → {new['status']} {new['reason']}".strip()
    if old["status"] == new["status"] == "optimal":
        yield from _objective_difference(old, new)
        yield from _count_differences(old, new)
        if with_time:
            yield from _time_difference(old, new)


def _objective_difference(old: Run, new: Run) -> Iterator[Change]:
    size = abs(old["objective"])
    tolerance = max(old["tol"], old["rel_tol"] * size if old["rel_tol"] > 0 else 0.0)
    if not abs(new["objective"] - old["objective"]) <= tolerance + 1e-9 * (1 + size):
        prints = {old["fingerprint"], new["fingerprint"]} - {""}
        remark = " (the data changed too)" if len(prints) > 1 else ""
        yield "worse", f"objective {old['objective']:.10g} → {new['objective']:.10g}{remark}"


def _count_differences(old: Run, new: Run) -> Iterator[Change]:
    if _took_another_route(old, new):
        yield "note", f"route {old['ran_method']} → {new['ran_method']}: iterations not judged"
    if old["work"] > 0 and not new["work"] > 0:
        yield "note", "work is no longer counted"
    for column, (name, slack) in _COUNTS.items():
        if not _is_comparable(column, old, new):
            continue
        before, after = old[column], new[column]
        factor = COUNT_FACTOR if _rounds_alike(old, new) else _FACTORS_ELSEWHERE[column]
        # Work has no slack, and is taken to reach the factor if only rounding kept it short.
        if verdict := _verdict(before, after, factor, slack or -1e-4 * min(before, after)):
            yield verdict, f"{name} {before:,.0f} → {after:,.0f} (× {after / before:.2f})"


def _in_the_median(pairs: list[tuple[Run, Run]]) -> Iterator[Change]:
    """For runs whose own counts got the wider allowance."""
    if pairs:
        yield "note", "other processors or libraries round otherwise, so counts get more room"
    for column, (name, slack) in _COUNTS.items():
        ratios = [
            (new[column] + slack) / (old[column] + slack)
            for old, new in pairs
            if _is_comparable(column, old, new)
        ]
        if len(ratios) >= _FEWEST_FOR_A_MEDIAN:
            median = statistics.median(ratios)
            if verdict := _verdict(1.0, median, COUNT_FACTOR, 0.0):
                yield verdict, f"{name} × {median:.2f} in the median of {len(ratios)} runs"


def _is_comparable(column: str, old: Run, new: Run) -> bool:
    """A rival counts no work, and one route's iterations are not another's."""
    if not all(run["status"] == "optimal" and run[column] > 0 for run in (old, new)):
        return False
    return column == "work" or not _took_another_route(old, new)


def _took_another_route(old: Run, new: Run) -> bool:
    return len({old["ran_method"], new["ran_method"]} - {""}) > 1


def _rounds_alike(old: Run, new: Run) -> bool:
    """Version 1 has only the processor's name to go by."""
    return all(len({old[name], new[name]} - {""}) <= 1 for name in ("processor", "arithmetic"))


def _time_difference(old: Run, new: Run) -> Iterator[Change]:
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
        ratio = f"time × {new['wall'] / expected:.2f}, relative to the extensive form"
        yield verdict, f"{ratio} (noise allows × {factor:.2f})"


def _verdict(old: float, new: float, factor: float, slack: float) -> str:
    return "worse" if new > factor * old + slack else "better" if old > factor * new + slack else ""
