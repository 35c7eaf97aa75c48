"""Find the three files of an instance."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from lshaped.support.errors import InputError
from lshaped.support.files import read_text

Location = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]
_SUFFIXES = {
    "core": (".cor", ".core", ".mps"),
    "time": (".tim", ".time"),
    "stoch": (".sto", ".stoch", ".stoc"),
}


class Files(NamedTuple):
    core: Path
    time: Path
    stoch: Path


def locate(location: Location) -> Files:
    """From a folder, a `.smps` list, one of the files or their stem, or all three files."""
    if not isinstance(location, str | os.PathLike | list | tuple):
        raise InputError(f"path must name a folder or files, not {location!r}")
    paths = [Path(location)] if isinstance(location, str | os.PathLike) else [*map(Path, location)]
    if len(paths) == 3:
        return (
            _by_kind(paths, "") if len({_kind(p) for p in paths} - {None}) == 3 else Files(*paths)
        )
    if len(paths) != 1:
        raise InputError(f"got {len(paths)} paths: give one, or the core, time and stoch files")
    path = paths[0]
    if path.is_dir():
        files = _listing(path)
        lists = [file for file in files if _plain(file).suffix.lower() == ".smps"]
        if len(lists) == 1 and sum(_kind(file) is not None for file in files) != 3:
            return _from_list(lists[0])
        return _by_kind(files, f"the folder {path}")
    if path.is_file() and _plain(path).suffix.lower() == ".smps":
        return _from_list(path)
    stem = _plain(path).stem if path.exists() else path.name
    siblings = [
        f for f in _listing(path.parent) if _plain(f).stem.lower() == stem.lower() and _kind(f)
    ]
    if not path.exists() and not siblings:
        raise InputError(f"{path}: no such file or folder")
    if path.exists():
        if _kind(path) is None:
            known = ", ".join(suffix for suffixes in _SUFFIXES.values() for suffix in suffixes)
            raise InputError(f"{path}: not an SMPS file. Its name must end in {known} or .smps")
        siblings = [path, *(file for file in siblings if _kind(file) != _kind(path))]
    return _by_kind(siblings, f"{path.parent / stem}.*")


def has_companions(path: Path) -> bool:
    """Whether a time or a stoch file of the same name lies beside the file."""
    stem = _plain(path).stem.lower()
    others = (file for file in _listing(path.parent) if _kind(file) in ("time", "stoch"))
    return any(_plain(file).stem.lower() == stem for file in others)


def _listing(folder: Path) -> list[Path]:
    try:
        return sorted(f for f in folder.iterdir() if f.is_file() and not f.name.startswith("."))
    except OSError:
        return []


def _plain(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path


def _kind(path: Path) -> str | None:
    suffix = _plain(path).suffix.lower()
    return next((kind for kind, suffixes in _SUFFIXES.items() if suffix in suffixes), None)


def _by_kind(paths: list[Path], where: str) -> Files:
    chosen = []
    for kind, suffixes in _SUFFIXES.items():
        found = [path for path in paths if _kind(path) == kind]
        if len(found) != 1:
            names = ", ".join(path.name for path in found)
            fault = (
                f"several {kind} files ({names})" if found else f"no {kind} file ({suffixes[0]})"
            )
            raise InputError(f"{where} has {fault}: give the core, time and stoch files by name")
        chosen += found
    return Files(*chosen)


def _from_list(path: Path) -> Files:
    lines = [line.strip() for line in read_text(path).splitlines()]
    names = [line for line in lines if line and not line.startswith("*")]
    if len(names) != 3:
        raise InputError(
            f"{path}: must list the core, time and stoch files, but has {len(names)} lines"
        )
    return locate([path.parent / name for name in names])
