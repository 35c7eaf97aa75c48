"""The container of checkpoints and policies: NumPy's .npz, with a JSON header and no pickles."""

import io
import json
import os
import zipfile
import zlib
from typing import Any

import numpy as np

from lshaped.support.files import atomic_writer

# All that reading a damaged or foreign file, and then its contents, may raise.
READ_ERRORS = (
    OSError,
    ValueError,
    KeyError,
    TypeError,
    AttributeError,
    OverflowError,
    MemoryError,
    EOFError,
    RuntimeError,
    zipfile.BadZipFile,
    zlib.error,
)


def write_archive(path: str | os.PathLike[str], header: Any, arrays: dict[str, Any]) -> None:
    text = json.dumps(header, default=lambda number: np.asarray(number).item())
    with atomic_writer(path) as file:
        np.savez(file, header=np.frombuffer(text.encode(), np.uint8), **arrays)


def header_of(archive: zipfile.ZipFile) -> Any:
    return json.loads(_array(archive, "header.npy").tobytes())


def arrays_in(archive: zipfile.ZipFile) -> dict[str, np.ndarray]:
    return {name.removesuffix(".npy"): _array(archive, name) for name in archive.namelist()}


def _array(archive: zipfile.ZipFile, member: str) -> np.ndarray:
    """Reading the whole member first makes `zipfile` verify its checksum."""
    return np.lib.format.read_array(io.BytesIO(archive.read(member)), allow_pickle=False)
