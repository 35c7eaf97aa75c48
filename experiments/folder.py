"""A folder for the harness's output, in which nothing of the user's is lost.

The folder keeps a record of the digest of each file that the harness wrote. Only a file that still
has that digest is ever replaced. Anything else that bears one of our names moves to `earlier/`.
"""

import hashlib
import json
import os
import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock

from lshaped import InputError
from lshaped.support.files import atomic_writer, write_text
from lshaped.support.text import printable

RECORD_FORMAT = "lshaped-written 1"


class OutputFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.earlier = path / "earlier"
        self._record = path / ".written.json"

    def write(self, name: str, content: str | bytes) -> None:
        data = content.encode() if isinstance(content, str) else content
        target = self.path / name
        with self.locked(self.path / ".written.lock"):
            digests, old, new = self._digests(), digest_of(target), _digest(data)
            if os.path.lexists(self._record) and not digests:
                self.set_aside(self._record)
            if old != new:
                is_ours = self.is_ours(name)
                if os.path.lexists(target) and not is_ours:
                    self.set_aside(target)
                # A kill at any moment leaves a file whose digest is on record.
                self._save(digests | {name: f"{old} {new}" if is_ours else new})
                target.parent.mkdir(exist_ok=True)
                with atomic_writer(target) as file:
                    file.write(data)
            self._save(digests | {name: new})

    def is_ours(self, name: str) -> bool:
        """Whether the file is exactly as the harness left it."""
        return digest_of(self.path / name) in str(self._digests().get(name, "")).split()

    def set_aside(self, path: Path) -> None:
        """Move something that is not ours out of the way, and say so."""
        place = self.place_in_earlier(path)
        if path.is_symlink():
            place.symlink_to(path.resolve())  # a relative link would dangle after a move
            path.unlink()
        else:
            path.rename(place)
        print(printable(f"To make room, {path} has moved to {place}"), file=sys.stderr)

    def place_in_earlier(self, path: Path) -> Path:
        """A name that nothing has yet."""
        self.earlier.mkdir(exist_ok=True)
        stamp = f"{time.strftime('%Y%m%d-%H%M%S')}-{uuid.uuid4().hex[:12]}"
        return self.earlier / f"{path.stem}-{stamp}{path.suffix}"

    @contextmanager
    def locked(self, lock: Path) -> Iterator[None]:
        """Hold a lock across processes, and turn the file system's refusals into `InputError`."""
        try:
            lock.parent.mkdir(parents=True, exist_ok=True)
            if _holds_something(lock):  # taking the lock would empty it
                self.set_aside(lock)
            with FileLock(lock):
                yield
        except OSError as error:
            raise self.refusal(error) from None

    def refusal(self, error: OSError) -> InputError:
        cause = f"{error.strerror} ({error.filename})" if error.filename else str(error)
        return InputError(f"cannot write in {self.path}: {cause}")

    def _save(self, digests: dict[str, str]) -> None:
        record = {"format": RECORD_FORMAT, "files": digests}
        write_text(self._record, json.dumps(record, indent=2) + "\n")

    def _digests(self) -> dict[str, str]:
        try:
            record = json.loads(self._record.read_bytes())
            is_record = record["format"] == RECORD_FORMAT and not self._record.is_symlink()
            return dict(record["files"]) if is_record else {}
        except (OSError, ValueError, KeyError, TypeError):
            return {}


def digest_of(path: Path) -> str | None:
    """None for anything but a plain file. The harness makes no links."""
    return _digest(path.read_bytes()) if path.is_file() and not path.is_symlink() else None


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _holds_something(path: Path) -> bool:
    try:
        return path.is_symlink() or path.is_dir() or path.stat().st_size > 0
    except FileNotFoundError:
        return False
