"""The tables of a solution as CSV files that are safe to open in a spreadsheet."""

from __future__ import annotations

import codecs
import csv
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

from lshaped.model.labels import Names
from lshaped.support.errors import InputError
from lshaped.support.files import atomic_writer

if TYPE_CHECKING:
    import pandas as pd

# How the first line of each file starts. That tells an earlier copy from a user's own file.
Headings = Mapping[str, tuple[str, ...]]
SOLUTION: Headings = {
    "first": ("column", "value"),
    "first_prices": ("row", "price"),
    "second": ("scenario",),
    "second_prices": ("scenario",),
    "scenarios": ("scenario", "probability", "cost"),
}
SIMULATION: Headings = {
    "first": ("column", "value"),
    "decisions": ("path", "stage"),
    "prices": ("path", "stage"),
    "paths": ("path", "cost"),
}
_FORMULA_STARTS = tuple("=+-@＝＋－＠")
_CELLS_IN_A_PIECE = 200_000  # a few megabytes of text, and a fraction of a second


def as_text(name: str) -> str:
    """An apostrophe keeps a spreadsheet from running a name as a formula.

    A name that already has one before its formula gets another, so no two names become the same.
    """
    is_formula = name.lstrip("'").lstrip().startswith(_FORMULA_STARTS)
    return f"'{name}" if is_formula or name.startswith(("\t", "\r")) else name


def write_tables(
    folder: str | os.PathLike[str], tables: Mapping[str, Any], headings: Headings
) -> None:
    """No file is replaced until all are whole."""
    require_free(folder, headings)
    rows = sum(len(table) for table in tables.values())
    is_large = sum(table.size for table in tables.values()) > _CELLS_IN_A_PIECE
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
        with ExitStack() as drafts, _progress_bar(rows, is_large) as advance:
            for name, table in tables.items():
                file = drafts.enter_context(atomic_writer(Path(folder, f"{name}.csv")))
                frame = table.to_frame() if table.ndim == 1 else table
                _write(file, frame, headings[name][0], advance)
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror or error}") from None


def require_free(folder: str | os.PathLike[str], headings: Headings) -> None:
    """Raise `InputError` if the tables cannot go into the folder, or would replace other files."""
    if not isinstance(folder, str | os.PathLike):
        raise InputError(f"folder must be a path, not {type(folder).__name__}")
    path = Path(folder).absolute()
    nearest = next(each for each in (path, *path.parents) if os.path.lexists(each))
    if not nearest.is_dir():
        raise InputError(f"{folder}: cannot hold the tables, since {nearest} is not a folder")
    if not os.access(nearest, os.W_OK):
        raise InputError(f"{folder}: cannot be written: permission denied")
    for name, heading in headings.items():
        target = Path(folder, f"{name}.csv")
        if os.path.lexists(target) and not _starts_with(target, heading):
            raise InputError(
                f"{target} exists, and is not as lshaped writes it: move it, or use another folder"
            )


def _starts_with(path: Path, heading: tuple[str, ...]) -> bool:
    expected = ",".join(f'"{cell}"' for cell in heading).encode()
    if not path.is_file():
        return False
    try:
        with path.open("rb") as file:
            start = file.read(len(codecs.BOM_UTF8) + len(expected))
    except OSError:
        return False
    return start.removeprefix(codecs.BOM_UTF8).startswith(expected)


def _write(file: BinaryIO, table: pd.DataFrame, corner: str, advance: Callable[[int], Any]) -> None:
    columns, rows = _cells(table.columns), _cells(table.index)
    if not all(cell.isascii() for cell in (*columns, *rows) if isinstance(cell, str)):
        file.write(codecs.BOM_UTF8)  # without it, Excel assumes a legacy code page
    # Text is always quoted, since some spreadsheets also split at a semicolon or a tab.
    lines = csv.writer(codecs.getwriter("utf-8")(file), quoting=csv.QUOTE_NONNUMERIC)
    lines.writerow([corner, *columns])
    step = max(_CELLS_IN_A_PIECE // (1 + len(columns)), 1)
    for start in range(0, len(table), step):
        piece = table.iloc[start : start + step].to_numpy(object, na_value="").tolist()
        labels = rows[start : start + step]
        lines.writerows([label, *values] for label, values in zip(labels, piece, strict=True))
        advance(len(piece))


def _cells(index: pd.Index) -> list[Any]:
    if index.dtype.kind in "iu":
        return index.tolist()
    return [
        label if isinstance(label, Real) else as_text(name)
        for label, name in zip(index, Names.of(index), strict=True)
    ]


@contextmanager
def _progress_bar(rows: int, is_wanted: bool) -> Iterator[Callable[[int], Any]]:
    """Yields the function that counts rows as written. Only a terminal shows the bar."""
    if not is_wanted:
        yield lambda _: None
        return
    from tqdm import tqdm

    with tqdm(total=rows, desc="writing", unit=" rows", unit_scale=True, disable=None) as bar:
        yield bar.update
