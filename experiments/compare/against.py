"""`--against GIT_REF`: run a sweep on that commit and on the working tree, in turns."""

import random
import sys
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from pathlib import Path

from experiments.compare.ratios import settle
from experiments.compare.rules import (
    Comparison,
    Finding,
    Run,
    differences,
    matched,
    with_short_labels,
)
from experiments.compare.side import Side
from experiments.compare.specs import Sweep
from experiments.compare.trees import copy_trees
from experiments.runs import as_table
from experiments.sweep.isolation import RunFailedError
from experiments.sweep.spec import Spec
from lshaped import InputError
from lshaped.support.text import printable

# Seconds beyond the time limits, which cover building the problem and any compiling on demand.
_GRACE = 300


def compare_against(
    ref: str, overrides: Sequence[str], config_dirs: Sequence[Path], with_time: bool
) -> Comparison:
    with tempfile.TemporaryDirectory(prefix="lshaped-compare-") as scratch, ExitStack() as stack:
        old_tree, new_tree = copy_trees(ref, Path(scratch).resolve())
        sweep = Sweep(overrides, config_dirs, new_tree)
        pairs = [*zip(sweep.specs_of(old_tree), sweep.specs, strict=True)]
        threads = stack.enter_context(ThreadPoolExecutor(2))
        old, new = (
            stack.enter_context(closing(Side(tree, sweep.folders))) for tree in (old_tree, new_tree)
        )
        _say(f"Preparing {ref} and the working tree. Changed kernels take a minute to compile.")
        for remark in dict.fromkeys(threads.map(_prepare, (old, new))):
            if remark:
                _say(remark)
        duel, findings = _Duel(old, new, len(pairs), with_time), []
        for number, specs in enumerate(pairs, start=1):
            findings += duel.judge(number, *specs)
    if not duel.solved and not any(finding.verdict == "worse" for finding in findings):
        raise InputError(f"no run was solved on both sides. The last: {findings[-1].text}")
    return Comparison(len(pairs), with_short_labels(findings, duel.rows))


def _prepare(side: Side) -> str:
    """Says so if the tree does not hold the solver, as in a repository of variants alone."""
    try:
        solver = Path(side.ask("prepare"))
    except RunFailedError as error:
        raise InputError(f"{side.tree.name} does not start: {error}") from None
    is_own = solver.is_relative_to(side.tree.root)
    return "" if is_own else f"The solver is not in this repository: {solver.parent} is used."


@dataclass
class _Duel:
    old: Side
    new: Side
    runs: int
    with_time: bool
    solved: int = 0  # on both sides, so far
    rows: dict[str, Run] = field(default_factory=dict)  # the working tree's, by label

    def judge(self, number: int, old_spec: Spec, new_spec: Spec) -> list[Finding]:
        before = _loaded(self.old, old_spec)[1]
        label, after = _loaded(self.new, new_spec, before["options"])
        self.rows[label] = after
        changes = [*differences(before, after, with_time=False)]
        outcome = f"{before['status']} → {after['status']}"
        ending = " ".join(f"{self.old.tree.name}: {before['status']}. {before['reason']}".split())
        if before["status"] in ("failed", "skipped"):  # as where the commit lacks the method
            changes = [("new", f"{after['status']}. At {ending}")]
        elif before["status"] != "optimal":
            changes.append(("note", f"not timed. At {ending}"))
        elif after["status"] == "optimal":
            self.solved += 1
            if self.with_time:
                verdict, outcome = self._timed(_patience(new_spec))
                changes += [(verdict, outcome)] * (verdict != "same")
        short = " ".join(f"{key}={after[key]}" for key in ("size", "N", "method", "seed"))
        _say(f"[{number}/{self.runs}] {short}: {outcome}")
        return [Finding(verdict, label, text) for verdict, text in changes]

    def _timed(self, patience: float | None) -> tuple[str, str]:
        def time_a_pair() -> float:
            # A coin chooses who goes first, so that no rhythm of the machine favours one side.
            order = random.sample([self.old, self.new], 2)
            seconds = {side: side.ask("turn", patience=patience) for side in order}
            return seconds[self.new] / seconds[self.old]

        try:
            ratio = settle(time_a_pair, self.runs)
        except RunFailedError as error:
            return "worse", f"a repeated solve failed: {error}"
        return ratio.verdict, str(ratio)


def _loaded(side: Side, spec: Spec, options: str = "") -> tuple[str, Run]:
    """Solve it once, and keep it ready for the turns. Returns its label and its row.

    `options` names a run that failed before it could tell its own.
    """
    try:
        row = side.ask("load", vars(spec), patience=_patience(spec))
    except RunFailedError as error:
        row = spec.columns | {"status": error.status, "reason": str(error)}
    return matched(as_table([{"options": options} | row]))[0].popitem()


def _patience(spec: Spec) -> float | None:
    return None if spec.time_limit is None else 2 * spec.time_limit + _GRACE


def _say(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)
