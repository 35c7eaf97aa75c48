"""Keep rows safe: each in a file of its own as it finishes, and all of them in `runs.csv`."""

import hashlib
import json
import os
import shutil
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.folder import OutputFolder, digest_of
from experiments.metrics import metrics
from experiments.runs import FORMAT_VERSION, as_csv, as_table
from lshaped.support.files import write_text

Row = dict[str, Any]

SWEEP_VARIABLE = "LSHAPED_SWEEP"  # holds the sweep's random name, for the jobs of any launcher
_TABLE = "runs.csv"


def key_of(*parts: Any) -> str:
    text = json.dumps([FORMAT_VERSION, *parts], sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def remembered(
    out: OutputFolder, key: str, compute: Callable[[], Row], usable: Callable[[Row], bool]
) -> Row:
    """Compute a row once, even if several processes want it at the same time."""
    path = out.path / ".rows" / f"{key}.json"
    with out.locked(path.with_suffix(".lock")):
        saved = _saved_row(path)
        if saved is not None and usable(saved):
            return saved
        if saved is None and os.path.lexists(path):
            out.set_aside(path)
        row = compute()
        write_text(path, json.dumps(row))
        return row


def _saved_row(path: Path) -> Row | None:
    with suppress(OSError, ValueError):
        row = json.loads(path.read_bytes())
        if isinstance(row, dict) and {"sweep", "status"} <= row.keys() and not path.is_symlink():
            return row
    return None


@dataclass
class _State:
    """What the jobs of a sweep know of one another."""

    total: int
    jobs: list[int] = field(default_factory=list)  # those that have finished
    written: str | None = None  # the digest of the table as this sweep last wrote it
    copies: list[str] = field(default_factory=list)  # of other sweeps' tables, in `earlier/`
    made_earlier: bool = False


class Ledger:
    """The rows of one sweep, in a new folder under `out` that all of its jobs can reach."""

    def __init__(self, out: Path) -> None:
        self.name = os.environ[SWEEP_VARIABLE]
        self.out = OutputFolder(out)
        self.folder = out / ".sweeps" / self.name
        self.table_path = out / _TABLE
        self._lock = out / ".sweeps" / "table.lock"
        self._state_path = self.folder / "state.json"

    def open(self, total: int) -> None:
        with self.out.locked(self._lock):
            self.folder.mkdir()
            self._save(_State(total))

    def add(self, number: int, row: Row) -> str:
        """Rewrite the table with this row in it, and say how far the sweep is."""
        with self.out.locked(self._lock):
            state = self._load()
            write_text(self._row_path(number), json.dumps(row))
            state.jobs = sorted({*state.jobs, number})
            self._write_table(state)
            return f"{len(state.jobs)}/{state.total}"

    def close(self) -> tuple[pd.DataFrame, Path | None]:
        """The final table, and where the earlier one went if it had rows that this one lacks."""
        with self.out.locked(self._lock):
            state = self._load()
            table = self._write_table(state)
            self.out.write("history.csv", as_csv(_history(self._rows(state))))
            self.out.write("metrics.json", json.dumps(metrics(table), indent=2) + "\n")
            kept = self._drop_needless_copies(state)
            for path in (*map(self._row_path, state.jobs), self._state_path):
                path.unlink()
            with suppress(OSError):  # a launcher's logs stay
                self.folder.rmdir()
        return table, kept[0] if kept else None

    def _write_table(self, state: _State) -> pd.DataFrame:
        """Another sweep's table is copied to `earlier/` first."""
        if self.out.is_ours(_TABLE) and digest_of(self.table_path) != state.written:
            state.made_earlier |= not self.out.earlier.exists()
            copy = self.out.place_in_earlier(self.table_path)
            shutil.copy2(self.table_path, copy)
            state.copies.append(copy.name)
        table = as_table(self._rows(state))
        self.out.write(_TABLE, as_csv(table))
        state.written = digest_of(self.table_path)
        self._save(state)
        return table

    def _drop_needless_copies(self, state: _State) -> list[Path]:
        """Those whose every line is in the new table. Returns the others."""
        lines = set(self.table_path.read_bytes().splitlines())
        copies = [self.out.earlier / name for name in state.copies]
        for copy in filter(Path.is_file, copies):
            if set(copy.read_bytes().splitlines()) <= lines:
                copy.unlink()
        if state.made_earlier:
            with suppress(OSError):  # it is not empty
                self.out.earlier.rmdir()
        return [copy for copy in copies if copy.exists()]

    def _rows(self, state: _State) -> list[Row]:
        rows = (json.loads(self._row_path(number).read_text()) for number in state.jobs)
        return [*{row["run"]: row for row in rows}.values()]

    def _row_path(self, number: int) -> Path:
        return self.folder / f"{number:06}.json"

    def _load(self) -> _State:
        return _State(**json.loads(self._state_path.read_text()))

    def _save(self, state: _State) -> None:
        write_text(self._state_path, json.dumps(asdict(state)))


def _history(rows: list[Row]) -> pd.DataFrame:
    records = [
        (row["run"], iteration, lower, upper, round(wall, 6))
        for row in rows
        if row["backend"] == "auto"
        for iteration, (lower, upper, wall) in enumerate(row.get("history", []), start=1)
    ]
    columns = ["run", "iteration", "lower_bound", "upper_bound", "wall"]
    history = pd.DataFrame(records, columns=columns)
    history.insert(
        columns.index("wall"), "format_version", FORMAT_VERSION
    )  # where version 1 has it
    return history
