"""What Numba's cache on the disk holds, found out without importing Numba."""

import hashlib
import os
import re
import sys
from functools import cache
from pathlib import Path

_KERNELS = Path(__file__).parent
_SHARED_SOURCES = (_KERNELS / "jit.py", _KERNELS / "scenario.py")
_IMPORTED_FOLDER = re.compile(rb"from lshaped\.kernels\.(\w+)")
NAME_MARK = "_of_sources_"


@cache
def kernel_names(folder: str = "*") -> tuple[str, ...]:
    """The modules that declare entry points, such as "linear.block"."""
    return tuple(
        f"{path.parent.name}.{path.stem}"
        for path in sorted(_KERNELS.glob(f"{folder}/*.py"))
        if b"@entry_point" in path.read_bytes()
    )


@cache
def name_suffix(folder: Path) -> str:
    """Numba's cache only watches an entry point's own file, so its name covers those it calls."""
    own = _text_of(folder)
    imported = {_KERNELS / name.decode() for name in _IMPORTED_FOLDER.findall(own)} - {folder}
    shared = [path.read_bytes() for path in _SHARED_SOURCES]
    digest = hashlib.sha256(b"".join([*shared, own, *map(_text_of, sorted(imported))]))
    return NAME_MARK + digest.hexdigest()[:10]


def _text_of(folder: Path) -> bytes:
    return b"".join(path.read_bytes() for path in sorted(folder.glob("*.py")))


def holds(name: str) -> bool:
    """A wrong answer costs time and nothing else, since Numba checks its cache itself."""
    source = _KERNELS / f"{name.replace('.', '/')}.py"
    python = f"py{sys.version_info.major}{sys.version_info.minor}"
    pattern = f"{source.stem}.*{name_suffix(source.parent)}-*.{python}.nbi"
    root = _cache_root()
    if root is None:
        indexes = (source.parent / "__pycache__").glob(pattern)
    else:
        indexes = root.glob(f"{source.parent.name}_*/{pattern}")
    fresh = [index for index in indexes if index.stat().st_mtime >= source.stat().st_mtime]
    return len(fresh) >= source.read_bytes().count(b"@entry_point")


def is_writable() -> bool:
    folder = _cache_root() or _KERNELS
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.exists(path))
    return os.access(nearest, os.W_OK)


def _cache_root() -> Path | None:
    """Where Numba keeps its cache, or None for the folders of the sources."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return Path(chosen)
    if os.access(_KERNELS, os.W_OK):
        return None
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA", ""), "numba", "Cache")
    usual = "~/Library/Caches" if sys.platform == "darwin" else "~/.cache"
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser(usual), "numba")
