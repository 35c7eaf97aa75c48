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

from lshaped.decomposition.snapshot import Snapshot
from lshaped.master.cuts import Cuts
from lshaped.model.instance import Instance
from lshaped.model.risk import CVaR
from lshaped.support.errors import InputError
from lshaped.support.files import atomic_writer

FORMAT_NAME, FORMAT_VERSION = "lshaped checkpoint", 1
_TIME_SHARE = 0.04  # of a solve that may go to saving
_ARRAYS = ("slopes", "intercepts", "group", "scenario", "idle", "best", "curvature")
_HEADER = ("problem", "risk", "groups", "lower", "upper", "value_at_risk", "slope", "step", "state")
_READ_ERRORS = (
    OSError,
    ValueError,
    KeyError,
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
        self._identity = {
            "problem": instance.fingerprint(),
            "risk": None if risk is None else [float(risk.alpha), float(risk.weight)],
        }
        self.stored: Snapshot | None = None  # in the solver's units
        if self.path.exists():
            self.stored = _snapshot(*self._read()).in_solver_units(self._scaling)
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
            **self._identity,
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

    def _read(self) -> tuple[dict[str, Any], dict[str, Any]]:
        try:
            with zipfile.ZipFile(self.path) as archive:
                header = json.loads(_array(archive, "header").tobytes())
                if not isinstance(header, dict) or header["format"] != FORMAT_NAME:
                    raise ValueError("another format")
                known = header["version"] == FORMAT_VERSION
                arrays = {name: _array(archive, name) for name in _ARRAYS if known}
            if known and not set(_HEADER) <= set(header):
                raise ValueError("fields are missing")
        except _READ_ERRORS as error:
            raise self._refusal(f"is damaged, or is not a checkpoint ({error})") from None
        if not known:
            raise self._refusal(f"has format version {header['version']}, from a later lshaped")
        for key, what in (("problem", "another problem"), ("risk", "another risk measure")):
            if header[key] != self._identity[key]:
                raise self._refusal(f"belongs to {what}")
        return header, arrays

    def _refusal(self, reason: str) -> InputError:
        return InputError(
            f"checkpoint {self.path} {reason}. It is left as it is: name another file"
        )


def _snapshot(header: dict[str, Any], arrays: dict[str, Any]) -> Snapshot:
    columns = [arrays[name] for name in ("slopes", "intercepts", "group", "scenario", "idle")]
    slopes, intercepts, group, scenario, idle = columns
    return Snapshot(
        cuts=Cuts(slopes, intercepts, group, scenario, idle, np.arange(len(group))),
        groups=header["groups"],
        best=arrays["best"],
        lower=-math.inf if header["lower"] is None else header["lower"],
        upper=math.inf if header["upper"] is None else header["upper"],
        value_at_risk=header["value_at_risk"],
        curvature=arrays["curvature"],
        slope=header["slope"],
        step=header["step"],
        state=header["state"],
    )


def _if_finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None


def _array(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    """Reading the whole member first makes `zipfile` verify its checksum."""
    return np.lib.format.read_array(io.BytesIO(archive.read(f"{name}.npy")), allow_pickle=False)
