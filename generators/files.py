"""SMPS instances and public data, under the names that sweeps use."""

import os
from pathlib import Path
from typing import Any

import lshaped
from lshaped.support.errors import NotApplicableError


def public_data(name: str) -> Path:
    """Other people's data, which lies in the folders beside that of `LSHAPED_INSTANCES`.

    An absolute path is taken as it is. A sweep skips a run whose data is missing.
    """
    instances = os.environ.get("LSHAPED_INSTANCES")
    if not (instances or Path(name).is_absolute()):
        raise NotApplicableError(f"{name} is public data: set LSHAPED_INSTANCES to find it")
    path = Path(instances or "").absolute().parent / name
    if not path.exists():
        raise NotApplicableError(f"the public data {path} is missing")
    return path


def public_instance(
    instance: str, N: int | None = None, seed: int = 0
) -> lshaped.Problem | lshaped.Multistage:
    """As `smps`, for an instance that `public_data` finds."""
    return smps(str(public_data(instance)), N, seed)


def smps(
    path: str,
    N: int | None = None,
    seed: int = 0,
    sense: str | None = None,
    normalize: bool = False,
    relax: Any = False,
) -> lshaped.Problem | lshaped.Multistage:
    """Every scenario, or a seeded sample of `N`. The options are those of `read_smps`."""
    return lshaped.read_smps(
        path, sample=N, seed=seed, sense=sense, normalize=normalize, relax=relax
    )
