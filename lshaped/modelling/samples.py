"""Where a user's samples come from: an SMPS instance, or a function of uniform numbers."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from lshaped.model.data import Array
from lshaped.model.multistage import Multistage
from lshaped.model.problem import Problem, require_problem
from lshaped.model.sampling import Distribution, Draws
from lshaped.model.validation import require_count
from lshaped.support.errors import InputError


@dataclass(frozen=True)
class Sample(Draws):
    """`size` equally likely scenarios that are not drawn yet. `solve` takes it like a `Problem`.

    `source` is the path of an SMPS instance, or a distribution such as a `Sampler`. With
    `client=`, each worker draws its own share, and the driver never holds them all.
    """

    source: Any

    def __post_init__(self) -> None:
        require_count("size", self.size, 1)
        require_count("seed", self.seed, 0)
        object.__setattr__(self, "source", as_distribution(self.source))


@dataclass(frozen=True)
class Sampler:
    """A user's distribution: `build(u)` turns an (N, dimension) array of uniforms into a problem.

    Row s of `u` makes scenario s, usually through inverse distribution functions (SciPy's `ppf`).
    """

    build: Callable[[Array], Problem]
    dimension: int

    def __post_init__(self) -> None:
        require_count("dimension", self.dimension, 1)

    def from_uniforms(self, uniforms: Array) -> Problem:
        return checked_draw(self.build(uniforms), len(uniforms))


def checked_draw(problem: Any, size: int) -> Problem:
    if not isinstance(problem, Problem):
        raise InputError(f"the sampler must return a Problem, not {type(problem).__name__}")
    if problem.n_scenarios != size or np.abs(problem.probabilities * size - 1).max() > 1e-9:
        raise InputError(
            f"the sampler must return {size} equally likely scenarios, "
            f"but its problem has {problem.n_scenarios}, or other probabilities"
        )
    return problem


def as_distribution(source: Any) -> Distribution:
    if isinstance(source, str | os.PathLike | list | tuple):
        from lshaped.smps import read_distribution

        return read_distribution(source)
    if isinstance(source, Multistage):
        require_problem(source)
    if not hasattr(source, "from_uniforms"):
        raise InputError(f"source must be an SMPS path or a Sampler, not {type(source).__name__}")
    return source
