"""SMPS instances, under the names that sweeps use."""

import lshaped


def smps(
    path: str,
    N: int | None = None,
    seed: int = 0,
    sense: str | None = None,
    normalize: bool = False,
    relax: bool = False,
) -> lshaped.Problem:
    """Every scenario, or a seeded sample of `N`."""
    return lshaped.read_smps(
        path, sample=N, seed=seed, sense=sense, normalize=normalize, relax=relax
    )
