"""Keep rows safe: each in a file of its own as it finishes, and all of them in `runs.csv`."""

import hashlib
import json
import shutil
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd
from filelock import FileLock

from experiments.metrics import metrics
from experiments.runs import FORMAT_VERSION, as_table, write_csv
from lshaped import InputError
from lshaped.support.files import write_text

Row = dict[str, Any]


def key_of(*parts: Any) -> str:
    text = json.dumps([FORMAT_VERSION, *parts], sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def remembered(
    folder: Path, key: str, compute: Callable[[], Row], usable: Callable[[Row], bool]
) -> Row:
    """Compute a row once, even if several processes want it at the same time."""
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"{key}.json"
    with FileLock(path.with_suffix(".lock")):
        with suppress(OSError, ValueError, KeyError, TypeError):  # a damaged file is a missing one
            if usable(row := json.loads(path.read_text())):
                return row
        row = compute()
        write_text(path, json.dumps(row))
        return row


class Ledger:
    """The rows of one sweep, in a folder that all of its jobs can reach."""

    def __init__(self, folder: Path, out: Path) -> None:
        self.folder, self.out, self.table_path = folder, out, out / "runs.csv"

    def open(self, total: int) -> None:
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            write_text(self.folder / "total", str(total))
        except OSError as error:
            raise InputError(f"out={self.out}: cannot write there: {error.strerror}") from None

    def add(self, number: int, row: Row) -> str:
        """Rewrite the table with this row in it, and say how far the sweep is."""
        with FileLock(self.folder.parent / "table.lock"):
            write_text(self.folder / f"{number:06}.json", json.dumps(row))
            self._write_table()
            return f"{len(self._files())}/{(self.folder / 'total').read_text()}"

    def close(self) -> tuple[pd.DataFrame, Path | None]:
        """The final table, and where the earlier one went if it had rows that this one lacks."""
        with FileLock(self.folder.parent / "table.lock"):
            table = self._write_table()
            self._write_history()
            write_text(self.out / "metrics.json", json.dumps(metrics(table), indent=2) + "\n")
            kept, archives = set(self.table_path.read_bytes().splitlines()), []
            for archive in sorted((self.out / "earlier").glob(f"*-{self.folder.name}-*.csv")):
                if set(archive.read_bytes().splitlines()) <= kept:
                    archive.unlink()
                else:
                    archives.append(archive)
            with suppress(OSError):
                (self.out / "earlier").rmdir()
        shutil.rmtree(self.folder, ignore_errors=True)
        return table, archives[0] if archives else None

    def _files(self) -> list[Path]:
        return sorted(self.folder.glob("*.json"))

    def _rows(self) -> list[Row]:
        rows = (json.loads(path.read_text()) for path in self._files())
        return [*{row["run"]: row for row in rows}.values()]

    def _write_table(self) -> pd.DataFrame:
        """Whatever is there and is not this sweep's own last writing moves to `earlier/` first."""
        own = self.folder / "written.csv"
        if self.table_path.exists() and not (
            own.exists() and own.read_bytes() == self.table_path.read_bytes()
        ):
            (self.out / "earlier").mkdir(exist_ok=True)
            name = (
                f"runs-{time.strftime('%Y%m%d-%H%M%S')}-{self.folder.name}-{len(self._files())}.csv"
            )
            shutil.copy2(self.table_path, self.out / "earlier" / name)
        table = as_table(self._rows())
        write_csv(table, self.table_path)
        shutil.copyfile(self.table_path, own)
        return table

    def _write_history(self) -> None:
        records = [
            (row["run"], iteration, lower, upper)
            for row in self._rows()
            if row["backend"] == "auto"
            for iteration, (lower, upper) in enumerate(row.get("history", []), start=1)
        ]
        history = pd.DataFrame(records, columns=["run", "iteration", "lower_bound", "upper_bound"])
        write_csv(history.assign(format_version=FORMAT_VERSION), self.out / "history.csv")
