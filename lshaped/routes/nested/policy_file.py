"""A policy on the disk. The manual's page on formats has the layout."""

import os
import zipfile
from contextlib import suppress

from lshaped.routes.nested.chain import Chain
from lshaped.routes.nested.findings import Findings
from lshaped.routes.nested.storage import as_arrays, from_arrays
from lshaped.support.archives import READ_ERRORS, arrays_in, header_of, write_archive
from lshaped.support.errors import InputError

FORMAT_NAME, FORMAT_VERSION = "lshaped policy", 1


def write(path: str | os.PathLike[str], findings: Findings) -> None:
    require_replaceable(path)
    problem = findings.chain.fingerprint()
    header = {"format": FORMAT_NAME, "version": FORMAT_VERSION, "problem": problem}
    try:
        write_archive(path, header, as_arrays(findings))
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"policy {path} cannot be written: {cause}") from None


def require_replaceable(path: str | os.PathLike[str]) -> None:
    """Any file but a policy is taken for the user's own."""
    _require_path(path)
    if os.path.isfile(path) and os.path.getsize(path):
        with suppress(*READ_ERRORS), zipfile.ZipFile(path) as archive:
            if header_of(archive)["format"] == FORMAT_NAME:
                return
        raise InputError(f"{path} is not a policy. It is left as it is: name another file")


def read(path: str | os.PathLike[str], chain: Chain) -> Findings:
    _require_path(path)
    try:
        with zipfile.ZipFile(path) as archive:
            header = header_of(archive)
            if header["format"] != FORMAT_NAME:
                raise ValueError("another format")
            if header["version"] != FORMAT_VERSION:
                fault = f"has format version {int(header['version'])}, from a later lshaped"
            elif header["problem"] != chain.fingerprint():
                fault = (
                    "belongs to another problem. To try it on other numbers, simulate with data="
                )
            else:
                return from_arrays(chain, arrays_in(archive))
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        fault = f"cannot be read: {error.strerror}"
    except READ_ERRORS as error:
        fault = f"is damaged, or is not a policy ({error})"
    raise InputError(f"policy {path} {fault}")


def _require_path(path: object) -> None:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the path of a file, not {type(path).__name__}")
