"""Distributions of scenarios, and seeded samples of them."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from lshaped.model.data import Array, Indices
from lshaped.model.problem import Problem, altered, subset


class Distribution(Protocol):
    """A law of scenarios, written as a function of independent uniform numbers."""

    @property
    def dimension(self) -> int:
        """How many uniform numbers one scenario takes."""

    def from_uniforms(self, uniforms: Array) -> Problem:
        """The problem with one equally likely scenario for each row of numbers in [0, 1)."""


@dataclass(frozen=True)
class Draws:
    """`size` equally likely scenarios of a distribution, any run of which can be drawn alone."""

    source: Distribution
    size: int
    seed: int = 0

    def draw(self, start: int = 0, stop: int | None = None) -> Problem:
        """The whole sample, or a run of its scenarios with their probabilities of 1 / size."""
        stop = self.size if stop is None else stop
        uniforms = seeded_uniforms(self.seed, start, stop, self.source.dimension)
        drawn = self.source.from_uniforms(uniforms)
        if stop - start == self.size:
            return drawn
        return altered(drawn, probabilities=np.full(stop - start, 1 / self.size))


def seeded_uniforms(seed: int, start: int, stop: int, dimension: int) -> Array:
    """Rows `start` to `stop` of the seed's endless table, so that samples can come in parts."""
    stream = np.random.PCG64(seed)
    stream.advance(start * dimension)
    return np.random.Generator(stream).random((stop - start, dimension))


def representatives(model: Problem, count: int) -> tuple[Problem, Indices]:
    """About `count` scenarios, one from each slice of equal probability, and their numbers."""
    reached = np.cumsum(model.probabilities)
    targets = (np.arange(count) + np.random.default_rng(0).random(count)) * (reached[-1] / count)
    drawn = np.searchsorted(reached, targets, side="right").clip(max=len(reached) - 1)
    chosen, repeats = np.unique(drawn, return_counts=True)
    return altered(subset(model, chosen), probabilities=repeats * (reached[-1] / count)), chosen
