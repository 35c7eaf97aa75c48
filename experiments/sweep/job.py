"""One Hydra job. Whatever goes wrong in the run, it ends with a row."""

import sys
import time
from contextlib import chdir
from functools import partial
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from experiments.sweep.baseline import solve_baseline
from experiments.sweep.checks import judged
from experiments.sweep.isolation import RunFailedError, isolated
from experiments.sweep.measure import measure
from experiments.sweep.provenance import provenance
from experiments.sweep.spec import Spec
from experiments.sweep.store import Ledger, Row, key_of, remembered
from lshaped import kernels
from lshaped.support.text import printable

# Seconds that a silent process gets, beyond 1.5 times the time limit, before it counts as hung.
_GRACE_TO_BUILD, _GRACE_TO_SOLVE = 30, 5


def run_job(config: DictConfig) -> None:
    hydra: Any = HydraConfig.get()
    sys.path.extend(folder for folder in user_folders(hydra) if folder not in sys.path)
    kernels.compile_all()  # no run waits for them, and none counts them as its own memory
    ledger = Ledger(Path(hydra.runtime.cwd, str(config.out)))
    with chdir(hydra.runtime.cwd):  # paths mean the same under hydra.job.chdir
        row = _Job(Spec.of(config), config, ledger).row()
    progress = ledger.add(int(hydra.job.get("num") or 0), row)
    if row["sweep"] != ledger.name:
        took = "saved earlier"
    else:
        took = f"{row['wall']:.3g} s" if "wall" in row else row["reason"]
    label = " ".join(
        f"{key}={row[key]}" for key in ("size", "N", "method", "backend", "tol", "seed")
    )
    print(printable(f"[{progress}] {label}: {row['status']}, {took}"), file=sys.stderr, flush=True)


def user_folders(hydra: Any) -> list[str]:
    """A user's method or generator may live in the working folder, or beside its config."""
    sources = hydra.runtime.config_sources
    return [hydra.runtime.cwd, *(source.path for source in sources if source.schema == "file")]


class _Job:
    def __init__(self, spec: Spec, config: DictConfig, ledger: Ledger) -> None:
        self.spec, self.config, self.sweep = spec, config, ledger.name
        self.out = ledger.out
        # The digest of the code stands in for the commit, which also changes with the docs.
        self.origin = {key: value for key, value in provenance().items() if key != "commit"}

    def row(self) -> Row:
        try:
            facts = isolated(self.spec.inspect, self._patience(_GRACE_TO_BUILD))
        except RunFailedError as error:
            key = key_of(vars(self.spec))
            return self._settings(key) | self._failure(key, error)
        key = key_of(vars(self.spec), dict(self.config.baseline), facts, self.origin)
        return remembered(self.out, key, partial(self._run, key, facts), self._is_usable)

    def _run(self, key: str, facts: dict[str, Any]) -> Row:
        baseline = self._baseline(facts)
        try:
            found = isolated(partial(_measure, self.spec), self._patience(_GRACE_TO_SOLVE))
        except RunFailedError as error:
            found = self._failure(key, error)
        return judged(self._settings(key) | facts["columns"] | found, baseline)

    def _failure(self, key: str, error: RunFailedError) -> Row:
        if not error.trace:
            return {"status": error.status, "reason": str(error)}
        name = f"tracebacks/{key}.txt"
        self.out.write(name, error.trace)
        return {"status": error.status, "reason": f"{error} (see {name} beside the table)"}

    def _baseline(self, facts: dict[str, Any]) -> Row:
        limits = self.config.baseline
        if facts["entries"] > limits.max_entries:
            reason = "the extensive form is over baseline.max_entries"
            return {"status": "skipped", "reason": reason}

        def solve() -> Row:
            found = solve_baseline(self.spec, facts["kind"], limits)
            return found | {"sweep": self.sweep}

        protocol = limits.time_limit, limits.rel_tol, limits.repeats, self.spec.repeat_limit
        key = key_of("baseline", facts["columns"]["fingerprint"], protocol, self.origin)
        return remembered(
            self.out, key, solve, lambda row: self.config.resume or row["sweep"] == self.sweep
        )

    def _is_usable(self, row: Row) -> bool:
        """A failure or a skip may have had a passing cause, so a later sweep tries again."""
        return row["sweep"] == self.sweep or (
            self.config.resume and row["status"] not in ("failed", "skipped")
        )

    def _patience(self, grace: float) -> float | None:
        limit = self.spec.time_limit
        return None if limit is None else 1.5 * limit + grace

    def _settings(self, key: str) -> Row:
        date = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime())
        return self.spec.columns | provenance() | {"run": key, "sweep": self.sweep, "date": date}


def _measure(spec: Spec) -> Row:
    return measure(spec.problem, spec.solver(), spec.repeats, spec.repeat_limit)
