"""SHA-256 digests of data, by which saved work is matched to the problem that it holds for."""

import dataclasses
import hashlib
from collections.abc import Iterable
from typing import Any

import numpy as np

from lshaped.model.data import ScenarioMatrix
from lshaped.model.stage import Field, Stage, entries_of


def digest(heading: str, arrays: Iterable[Any]) -> str:
    """Checkpoints store its results, so it must never change."""
    running = hashlib.sha256(heading.encode())
    for array in arrays:
        running.update(str(array.size).encode())
        running.update(np.ascontiguousarray(array).data)
    return running.hexdigest()


def arrays_of(fields: Iterable[Field]) -> list[Any]:
    arrays: list[Any] = []
    for field in fields:
        entries = entries_of(field)
        arrays += [entries.base, entries.index, entries.values]
        if isinstance(field, ScenarioMatrix):
            arrays += [field.indptr, field.columns]
    return arrays


def cones_of(stage: Stage) -> str:
    return repr([dataclasses.astuple(cone) for cone in stage.cones])
