"""Distributions of scenarios, and seeded samples of them."""

from typing import Protocol

import numpy as np

from lshaped.model.data import Array
from lshaped.model.problem import Problem


class Distribution(Protocol):
    """A law of scenarios, written as a function of independent uniform numbers."""

    @property
    def dimension(self) -> int:
        """How many uniform numbers one scenario takes."""

    def from_uniforms(self, uniforms: Array) -> Problem:
        """The problem with one equally likely scenario for each row of numbers in [0, 1)."""


def seeded_uniforms(seed: int, start: int, stop: int, dimension: int) -> Array:
    """Rows `start` to `stop` of the seed's endless table, so that a sample can be drawn in parts."""
    stream = np.random.PCG64(seed)
    stream.advance(start * dimension)
    return np.random.Generator(stream).random((stop - start, dimension))
