"""Save the state of a solve, and resume from it. `docs/checkpoints.md` gives the format."""

import io
import json
import math
import os
import time
import warnings
import zipfile
import zlib
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import numpy as np

from lshaped.decomposition.loop import Loop
from lshaped.master.cuts import FEASIBILITY
from lshaped.model.data import Array
from lshaped.model.instance import Instance
from lshaped.model.risk import CVaR
from lshaped.support.errors import InputError
from lshaped.support.files import atomic_writer

FORMAT_NAME, FORMAT_VERSION = "lshaped checkpoint", 1
_TIME_SHARE = 0.04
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
        self._stored = self._read() if self.path.exists() else None
        self._due = 0.0
        self._warned = False

    def restore(self, loop: Loop) -> bool:
        """Whether there was a file. Cuts of other groups or another curvature are left out."""
        if self._stored is None:
            return False
        (header, arrays), search, master = self._stored, loop.search, loop.search.master
        units, unit = self._units(loop)
        curvature = self._curvature(loop)
        same_model = (
            header["groups"] == master.groups
            and curvature.shape == arrays["curvature"].shape
            and np.allclose(
                curvature, arrays["curvature"], 0, 1e-12 * np.abs(curvature).max(initial=0)
            )
        )
        kept = (arrays["group"] == FEASIBILITY) | same_model
        group = arrays["group"][kept]
        sizes = np.where(group == FEASIBILITY, 1.0, unit)
        slopes, intercepts = (
            arrays["slopes"][kept] * units / sizes[:, None],
            arrays["intercepts"][kept] / sizes,
        )
        master.extend(slopes, intercepts, group, arrays["scenario"][kept])
        master.cuts.idle[:] = arrays["idle"][kept]
        if header["upper"] is not None:
            search.lower = -math.inf if header["lower"] is None else header["lower"] / unit
            if same_model:
                search.best, search.upper = arrays["best"] / units, header["upper"] / unit
                search.slope, loop.rvt = header["slope"], search.gap
                if header["value_at_risk"] is not None:
                    search.value_at_risk = header["value_at_risk"] / unit
            else:
                loop.domain.anchor = arrays["best"] / units
        if header["step"] == type(loop.step).__name__:
            known = {field.name for field in fields(loop.step)}
            vars(loop.step).update({k: v for k, v in header["state"].items() if k in known})
        self._stored = None
        return True

    def save_if_due(self, loop: Loop) -> None:
        if time.perf_counter() >= self._due:
            self.save(loop)

    def save(self, loop: Loop) -> None:
        started = time.perf_counter()
        try:
            with atomic_writer(self.path) as file:
                np.savez(file, **self._contents(loop))
        except OSError as error:
            if not self._warned:
                message = f"could not write the checkpoint {self.path} ({error}): the solve goes on"
                warnings.warn(message, RuntimeWarning, stacklevel=2)
            self._warned = True
        self._due = started + (time.perf_counter() - started) / _TIME_SHARE

    def _contents(self, loop: Loop) -> dict[str, Any]:
        search, cuts = loop.search, loop.search.master.cuts
        units, unit = self._units(loop)

        def cost(value: float | None) -> float | None:
            return value * unit if value is not None and math.isfinite(value) else None

        header = {
            "format": FORMAT_NAME,
            "version": FORMAT_VERSION,
            **self._identity,
            "groups": search.master.groups,
            "lower": cost(search.lower),
            "upper": cost(search.upper),
            "value_at_risk": cost(search.value_at_risk),
            "slope": search.slope,
            "step": type(loop.step).__name__,
            "state": asdict(loop.step),
        }
        sizes = np.where(cuts.group == FEASIBILITY, 1.0, unit)
        return {
            "header": np.frombuffer(json.dumps(header, default=float).encode(), np.uint8),
            "slopes": cuts.slopes * sizes[:, None] / units,
            "intercepts": cuts.intercepts * sizes,
            "group": cuts.group,
            "scenario": cuts.scenario,
            "idle": cuts.idle,
            "best": search.best * units,
            "curvature": self._curvature(loop),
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

    def _units(self, loop: Loop) -> tuple[Array, float]:
        """Of a point, whose threshold η is a cost, and of the objective."""
        x_units, unit = self._scaling.x_units, abs(self._scaling.objective_unit)
        return np.pad(
            x_units, (0, len(loop.search.best) - len(x_units)), constant_values=unit
        ), unit

    def _curvature(self, loop: Loop) -> Array:
        curvature, (units, unit) = loop.search.master.curvature, self._units(loop)
        return (
            np.empty((0, 0))
            if curvature is None
            else curvature.total() * unit / np.outer(units, units)
        )


def _array(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    """Reading the whole member first makes `zipfile` verify its checksum."""
    return np.lib.format.read_array(io.BytesIO(archive.read(f"{name}.npy")), allow_pickle=False)
