"""Save the state of a solve, and resume from it. The manual's page on formats has the layout."""

import math
import os
import time
import warnings
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from lshaped.cutting.pool import FEASIBILITY, Cuts
from lshaped.cutting.snapshot import Snapshot
from lshaped.model.digests import digest
from lshaped.model.instance import Instance
from lshaped.routes.run import Run, State
from lshaped.support.archives import READ_ERRORS, arrays_in, header_of, write_archive
from lshaped.support.errors import InputError
from lshaped.support.files import remove_drafts

FORMAT_NAME, FORMAT_VERSION = "lshaped checkpoint", 2  # version 1 is the same without `states`
_TIME_SHARE = 0.04  # of a solve that may go to saving
_PIECE = 20_000  # scenarios of a cluster's sample that the driver holds at once, to digest them


class Checkpoint:
    """Bounds and cuts are stored in the user's units, so scaling is free to change."""

    def __init__(self, path: str | os.PathLike[str], run: Run) -> None:
        self.path, self._run, self._scaling = Path(path), run, run.instance.scaling
        if not self.path.parent.is_dir():
            raise InputError(
                f"checkpoint {self.path}: the folder {self.path.parent} does not exist"
            )
        self._fingerprints = _fingerprints(run.instance)
        self._risk = run.options.risk.identity(run.instance.distributions)
        self._size = len(self._scaling.x_units) + run.options.risk.n_thresholds
        self._unit = abs(self._scaling.objective_unit)
        self._due, self._warned = 0.0, False

    @property
    def is_due(self) -> bool:
        return time.perf_counter() >= self._due

    def restore(self) -> bool:
        """Put what the file holds into the run, if there is a file. Refuses one that is wrong."""
        if exists := self.path.exists():
            try:
                with zipfile.ZipFile(self.path) as archive:
                    header = header_of(archive)
                    if (mismatch := self._mismatch(header)) is None:
                        self._restore(header, archive)
            except READ_ERRORS as error:
                raise self.damage(error) from None
            if mismatch is not None:
                raise self._refusal(mismatch)
        remove_drafts(self.path)
        return exists

    def save(self, snapshot: Snapshot | None, states: dict[str, State]) -> None:
        """With the run's bounds."""
        started, snapshot = time.perf_counter(), snapshot or Snapshot(Cuts.empty(self._size))
        try:
            write_archive(self.path, *self._contents(snapshot.in_user_units(self._scaling), states))
        except OSError as error:
            if not self._warned:
                message = f"could not write the checkpoint {self.path} ({error}): the solve goes on"
                warnings.warn(message, RuntimeWarning, stacklevel=2)
            self._warned = True
        self._due = started + (time.perf_counter() - started) / _TIME_SHARE

    def damage(self, error: Exception) -> InputError:
        return self._refusal(f"is damaged, or is not a checkpoint ({error})")

    def _contents(self, snapshot: Snapshot, states: dict[str, State]) -> tuple[State, State]:
        """The header and the arrays."""
        bounds, units, best = self._run.bounds, self._scaling.x_units, np.zeros(self._size)
        at_risk = bounds.value_at_risk
        if bounds.incumbent is not None:
            best[:] = (at_risk or 0.0) * self._unit
            best[: len(units)] = bounds.incumbent.x * units
        arrays = {
            f"{name}.{key}": value
            for name, state in states.items()
            for key, value in state.items()
            if isinstance(value, np.ndarray)
        }
        header = {
            "format": FORMAT_NAME,
            "version": FORMAT_VERSION,
            "problem": self._fingerprints[0],
            "risk": self._risk,
            "groups": snapshot.groups,
            "lower": self._stored(min(bounds.lower, bounds.upper)),
            "upper": self._stored(bounds.upper),
            "value_at_risk": self._stored(at_risk),
            "slope": snapshot.slope,
            "step": snapshot.step,
            "state": snapshot.state,
            "states": {
                name: {key: value for key, value in state.items() if f"{name}.{key}" not in arrays}
                for name, state in states.items()
            },
        }
        cuts = snapshot.cuts
        return header, arrays | {
            "slopes": cuts.slopes,
            "intercepts": cuts.intercepts,
            "group": cuts.group,
            "scenario": cuts.scenario,
            "idle": cuts.inactive,
            "best": best,
            "curvature": snapshot.curvature,
        }

    def _stored(self, cost: float | None) -> float | None:
        return cost * self._unit if cost is not None and math.isfinite(cost) else None

    def _restore(self, header: dict[str, Any], archive: zipfile.ZipFile) -> None:
        run, units = self._run, self._scaling.x_units
        arrays = arrays_in(archive)
        snapshot = _snapshot(header, arrays, self._size, run.instance.problem.has_integers)
        lower, upper, at_risk = (
            None if header[key] is None else float(header[key]) / self._unit
            for key in ("lower", "upper", "value_at_risk")
        )
        if upper is not None:
            run.bounds.offer(arrays["best"][: len(units)] / units, upper, at_risk)
        run.bounds.raise_lower(-math.inf if lower is None else lower)
        run.cuts = snapshot.in_solver_units(self._scaling)
        run.states = {name: dict(state) for name, state in header.get("states", {}).items()}
        for member, array in arrays.items():
            if "." in member:
                name, key = member.split(".", 1)
                run.states[name][key] = array

    def _mismatch(self, header: dict[str, Any]) -> str | None:
        if header["format"] != FORMAT_NAME:
            raise ValueError("another format")
        if header["version"] not in range(1, FORMAT_VERSION + 1):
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
            return str(header_of(archive)["problem"])
    except READ_ERRORS:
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


def _snapshot(header: dict[str, Any], arrays: dict[str, Any], size: int, of_tree: bool) -> Snapshot:
    """The checksums reveal damage, but not a file that another program wrote wrongly."""
    slopes, intercepts, best, curvature = (
        arrays[name] for name in ("slopes", "intercepts", "best", "curvature")
    )
    group, scenario, idle = (
        arrays[name].astype(np.int64, casting="safe") for name in ("group", "scenario", "idle")
    )
    count, groups = len(group), int(header["groups"])
    fits = (
        all(column.shape == (count,) for column in (intercepts, group, scenario, idle))
        and slopes.shape == (count, size)
        and best.shape == (size,)
        and curvature.shape in ((0, 0), (size, size))
        and np.all(group >= FEASIBILITY)
        and (groups < 0 or np.all(group < groups))
    )
    if not fits:
        raise ValueError("its arrays do not fit together")
    if not all(np.isfinite(part).all() for part in (slopes, intercepts, best)):
        raise ValueError("it holds NaN or infinity")
    return Snapshot(
        cuts=Cuts(slopes, intercepts, group, scenario, idle, np.arange(count)),
        groups=groups,
        curvature=curvature,
        holds_everywhere=groups >= 0 and not of_tree,
        slope=float(header["slope"]),
        step=str(header["step"]),
        state=dict(header["state"]),
    )
