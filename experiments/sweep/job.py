"""One Hydra job. Whatever goes wrong in the run, it ends with a row."""

import sys
import time
from contextlib import chdir
from functools import partial
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from experiments.sweep.baseline import judged, solve_baseline
from experiments.sweep.isolation import RunFailedError, isolated
from experiments.sweep.measure import measure
from experiments.sweep.provenance import provenance
from experiments.sweep.spec import DIMENSIONS, Spec
from experiments.sweep.store import Ledger, Row, key_of, remembered
from lshaped import kernels
from lshaped.support.text import printable


def run_job(config: DictConfig) -> None:
    hydra: Any = HydraConfig.get()
    # A user's method or generator may live in the working folder, or beside its config.
    folders = [source.path for source in hydra.runtime.config_sources if source.schema == "file"]
    sys.path.extend(folder for folder in (hydra.runtime.cwd, *folders) if folder not in sys.path)
    ledger = Ledger(Path(hydra.runtime.cwd, str(config.out)))
    with chdir(hydra.runtime.cwd):  # paths mean the same under hydra.job.chdir
        row = _Job(Spec.of(config), config, ledger).row()
    progress = ledger.add(int(hydra.job.get("num") or 0), row)
    took = (
        "saved earlier"
        if row["sweep"] != ledger.name
        else f"{row['wall']:.3g} s"
        if "wall" in row
        else row["reason"]
    )
    label = " ".join(
        f"{key}={row[key]}" for key in ("size", "N", "method", "backend", "tol", "seed")
    )
    print(printable(f"[{progress}] {label}: {row['status']}, {took}"), file=sys.stderr, flush=True)


class _Job:
    def __init__(self, spec: Spec, config: DictConfig, ledger: Ledger) -> None:
        self.spec, self.config, self.sweep = spec, config, ledger.name
        self.folder = ledger.out
        # The digest of the code stands in for the commit, which also changes with the docs.
        self.origin = {key: value for key, value in provenance().items() if key != "commit"}

    def row(self) -> Row:
        try:
            facts = isolated(self.spec.inspect, self._patience(30))
        except RunFailedError as error:
            return self._settings(key_of(vars(self.spec))) | {
                "status": error.status,
                "reason": str(error),
            }
        key = key_of(vars(self.spec), dict(self.config.baseline), facts, self.origin)
        return remembered(self.folder, key, partial(self._run, key, facts), self._is_usable)

    def _run(self, key: str, facts: dict[str, Any]) -> Row:
        baseline = self._baseline(facts)
        try:
            found = self._measured()
        except RunFailedError as error:
            found = {"status": error.status, "reason": str(error)}
        return judged(self._settings(key) | facts["columns"] | found, baseline)

    def _measured(self) -> Row:
        """Loading a kernel would dwarf a short run's own memory. The next process inherits it."""
        before, run = kernels.loaded(), partial(_measure, self.spec)
        found = isolated(run, self._patience(5))
        if kernels.loaded() != before and found["status"] == "optimal" and found["wall"] < 5:
            return isolated(run, self._patience(5))
        return found

    def _baseline(self, facts: dict[str, Any]) -> Row:
        limits = self.config.baseline
        if facts["entries"] > limits.max_entries:
            return {
                "status": "skipped",
                "reason": "the extensive form is over baseline.max_entries",
            }

        def solve() -> Row:
            return solve_baseline(self.spec, facts["kind"], limits.time_limit) | {
                "sweep": self.sweep
            }

        key = key_of("baseline", facts["columns"]["fingerprint"], limits.time_limit, self.origin)
        return remembered(
            self.folder, key, solve, lambda row: self.config.resume or row["sweep"] == self.sweep
        )

    def _is_usable(self, row: Row) -> bool:
        """A failure or a skip may have had a passing cause, so a later sweep tries again."""
        return row["sweep"] == self.sweep or (
            self.config.resume and row["status"] not in ("failed", "skipped")
        )

    def _patience(self, extra: float) -> float | None:
        limit = self.spec.time_limit
        return None if limit is None else 1.5 * limit + extra

    def _settings(self, key: str) -> Row:
        spec = self.spec
        names = ("seed", "backend", "tol", "rel_tol", "time_limit", "threads")
        return {
            "size": spec.size_name,
            **{
                name: value if isinstance(value := spec.size.get(name), int) else None
                for name in DIMENSIONS
            },
            "method": str(spec.method.get("name")),
            **{name: getattr(spec, name) for name in names},
            **provenance(),
            "run": key,
            "sweep": self.sweep,
            "date": time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime()),
        }


def _measure(spec: Spec) -> Row:
    return measure(spec.problem, spec.solver(), spec.repeats, spec.repeat_limit)
