"""SMPS instances, under the names that sweeps use."""

from typing import Any

import lshaped


def smps(
    path: str,
    N: int | None = None,
    seed: int = 0,
    sense: str | None = None,
    normalize: bool = False,
    relax: Any = False,
) -> lshaped.Problem:
    """Every scenario, or a seeded sample of `N`. The options are those of `read_smps`."""
    return lshaped.read_smps(
        path, sample=N, seed=seed, sense=sense, normalize=normalize, relax=relax
    )
