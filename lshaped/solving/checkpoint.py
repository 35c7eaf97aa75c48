"""Save the state of a solve, and resume from it. `docs/checkpoints.md` gives the format."""

import io
import json
import math
import os
import time
import warnings
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from lshaped.cutting.pool import FEASIBILITY, Cuts
from lshaped.cutting.snapshot import Snapshot
from lshaped.model.digests import digest
from lshaped.model.instance import Instance
from lshaped.model.risk import CVaR, is_averse
from lshaped.support.errors import InputError
from lshaped.support.files import atomic_writer, remove_drafts

FORMAT_NAME, FORMAT_VERSION = "lshaped checkpoint", 1
_TIME_SHARE = 0.04  # of a solve that may go to saving
_PIECE = 20_000  # scenarios of a cluster's sample that the driver holds at once, to digest them
_ARRAYS = ("slopes", "intercepts", "group", "scenario", "idle", "best", "curvature")
_READ_ERRORS = (
    OSError,
    ValueError,
    KeyError,
    TypeError,
    EOFError,
    RuntimeError,
    zipfile.BadZipFile,
    zlib.error,
)


class Checkpoint:
    """Numbers are stored in the user's units, as a minimisation, so scaling is free to change."""

    def __init__(self, path: str | os.PathLike[str], instance: Instance, risk: CVaR | None) -> None:
        """Refuses a file that cannot be resumed, before any work is done."""
        self.path, self._scaling = Path(path), instance.scaling
        if not self.path.parent.is_dir():
            raise InputError(
                f"checkpoint {self.path}: the folder {self.path.parent} does not exist"
            )
        self._fingerprints = _fingerprints(instance)
        self._risk = None if risk is None else [float(risk.alpha), float(risk.weight)]
        self._size = instance.model.first.n_columns + is_averse(risk)
        self.stored: Snapshot | None = None  # in the solver's units
        if self.path.exists():
            self.stored = self._read().in_solver_units(self._scaling)
        remove_drafts(self.path)
        self._due = 0.0
        self._warned = False

    @property
    def is_due(self) -> bool:
        return time.perf_counter() >= self._due

    def save(self, snapshot: Snapshot) -> None:
        """`snapshot` is in the solver's units."""
        started = time.perf_counter()
        try:
            with atomic_writer(self.path) as file:
                np.savez(file, **self._contents(snapshot.in_user_units(self._scaling)))
        except OSError as error:
            if not self._warned:
                message = f"could not write the checkpoint {self.path} ({error}): the solve goes on"
                warnings.warn(message, RuntimeWarning, stacklevel=2)
            self._warned = True
        self._due = started + (time.perf_counter() - started) / _TIME_SHARE

    def _contents(self, snapshot: Snapshot) -> dict[str, Any]:
        header = {
            "format": FORMAT_NAME,
            "version": FORMAT_VERSION,
            "problem": self._fingerprints[0],
            "risk": self._risk,
            "groups": snapshot.groups,
            "lower": _if_finite(snapshot.lower),
            "upper": _if_finite(snapshot.upper),
            "value_at_risk": _if_finite(snapshot.value_at_risk),
            "slope": snapshot.slope,
            "step": snapshot.step,
            "state": snapshot.state,
        }
        cuts = snapshot.cuts
        return {
            "header": np.frombuffer(json.dumps(header, default=float).encode(), np.uint8),
            "slopes": cuts.slopes,
            "intercepts": cuts.intercepts,
            "group": cuts.group,
            "scenario": cuts.scenario,
            "idle": cuts.idle,
            "best": snapshot.best,
            "curvature": snapshot.curvature,
        }

    def _read(self) -> Snapshot:
        try:
            with zipfile.ZipFile(self.path) as archive:
                header = _header(archive)
                if (mismatch := self._mismatch(header)) is None:
                    arrays = {name: _array(archive, name) for name in _ARRAYS}
                    return _checked(_snapshot(header, arrays), self._size)
        except _READ_ERRORS as error:
            raise self._refusal(f"is damaged, or is not a checkpoint ({error})") from None
        raise self._refusal(mismatch)

    def _mismatch(self, header: dict[str, Any]) -> str | None:
        if header["format"] != FORMAT_NAME:
            raise ValueError("another format")
        if header["version"] != FORMAT_VERSION:
            return f"has format version {int(header['version'])}, from a later lshaped"
        if header["problem"] not in self._fingerprints:
            return "belongs to another problem"
        return None if header["risk"] == self._risk else "belongs to another risk measure"

    def _refusal(self, reason: str) -> InputError:
        return InputError(
            f"checkpoint {self.path} {reason}. It is left as it is: name another file"
        )


def stored_fingerprint(path: str | os.PathLike[str]) -> str | None:
    """Of the problem that a file belongs to. None if the file is missing or cannot be read."""
    try:
        with zipfile.ZipFile(path) as archive:
            return str(_header(archive)["problem"])
    except _READ_ERRORS:
        return None


def _fingerprints(instance: Instance) -> list[str]:
    """The one to write, and then any other that a file of this problem may have.

    Two laws can differ in outcomes so rare that the first scenarios of their samples are alike.
    So a cluster's sample is digested whole, though files of release 0.1 cover only its start.
    """
    sample, of_start = instance.undrawn, instance.fingerprint()
    if sample is None:
        return [of_start]
    starts = range(0, sample.size, _PIECE)
    pieces = [sample.draw(k, min(k + _PIECE, sample.size)).fingerprint() for k in starts]
    return [digest(" ".join(pieces), []), of_start]


def _snapshot(header: dict[str, Any], arrays: dict[str, Any]) -> Snapshot:
    group, scenario, idle = (
        arrays[name].astype(np.int64, casting="safe") for name in ("group", "scenario", "idle")
    )
    keys = np.arange(len(group))
    return Snapshot(
        cuts=Cuts(arrays["slopes"], arrays["intercepts"], group, scenario, idle, keys),
        groups=int(header["groups"]),
        best=arrays["best"],
        lower=-math.inf if header["lower"] is None else float(header["lower"]),
        upper=math.inf if header["upper"] is None else float(header["upper"]),
        value_at_risk=None if header["value_at_risk"] is None else float(header["value_at_risk"]),
        curvature=arrays["curvature"],
        slope=float(header["slope"]),
        step=str(header["step"]),
        state=dict(header["state"]),
    )


def _checked(snapshot: Snapshot, size: int) -> Snapshot:
    """The checksums reveal damage, but not a file that another program wrote wrongly."""
    cuts = snapshot.cuts
    columns = (cuts.intercepts, cuts.group, cuts.scenario, cuts.idle)
    fits = (
        all(column.shape == (len(cuts),) for column in columns)
        and cuts.slopes.shape == (len(cuts), size)
        and snapshot.best.shape == (size,)
        and snapshot.curvature.shape in ((0, 0), (size, size))
        and np.all(cuts.group >= FEASIBILITY)
        and (snapshot.is_from_own_rule or np.all(cuts.group < snapshot.groups))
    )
    if not fits:
        raise ValueError("its arrays do not fit together")
    if not all(np.isfinite(part).all() for part in (cuts.slopes, cuts.intercepts, snapshot.best)):
        raise ValueError("it holds NaN or infinity")
    return snapshot


def _if_finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None


def _header(archive: zipfile.ZipFile) -> Any:
    return json.loads(_array(archive, "header").tobytes())


def _array(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    """Reading the whole member first makes `zipfile` verify its checksum."""
    return np.lib.format.read_array(io.BytesIO(archive.read(f"{name}.npy")), allow_pickle=False)
