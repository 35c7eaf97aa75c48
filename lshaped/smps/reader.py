"""Read an instance, and list its scenarios or sample them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from lshaped.model.data import Array
from lshaped.model.problem import Problem
from lshaped.model.sampling import seeded_uniforms
from lshaped.model.validation import crossed, require_count
from lshaped.smps.assembly import Draws, Template
from lshaped.smps.core_file import read_core
from lshaped.smps.integrality import Relax, integer_columns, require_relax
from lshaped.smps.laws import Continuous, Discrete, Law, Target
from lshaped.smps.locate import Files, Location, locate
from lshaped.smps.stoch import read_stoch
from lshaped.smps.targets import Targets
from lshaped.smps.time import read_time
from lshaped.support.errors import InputError

MAX_SCENARIOS = 10_000_000
MAX_VALUES = 250_000_000  # scenarios × random entries: 2 GB
_LONGEST_COUNT = 10**10  # a larger count is printed with an exponent


@dataclass(frozen=True)
class SmpsDistribution:
    files: Files
    template: Template
    laws: list[Law]
    sense: str

    @property
    def dimension(self) -> int:
        return len(self.laws)

    @property
    def plan_names(self) -> list[str]:
        return self.template.column_names[~self.template.split.second_columns].tolist()

    @property
    def random_entries(self) -> int:
        return sum(len(law.targets) for law in self.laws)

    @property
    def count(self) -> int | None:
        """The number of scenarios, or None if a law is continuous."""
        sizes = [len(law.probabilities) for law in self.laws if isinstance(law, Discrete)]
        return math.prod(sizes) if len(sizes) == len(self.laws) else None

    def count_in_words(self) -> str:
        if self.count is None:
            return "infinitely many"
        return f"{self.count:,}" if self.count < _LONGEST_COUNT else f"{Decimal(self.count):.2e}"

    def can_hold(self, scenarios: int | None) -> bool:
        return scenarios is not None and scenarios <= min(
            MAX_SCENARIOS, MAX_VALUES // max(self.random_entries, 1)
        )

    def from_uniforms(self, uniforms: Array) -> Problem:
        tables = [law.quantiles(column) for law, column in zip(self.laws, uniforms.T, strict=True)]
        return self._problem(tables, np.full(len(uniforms), 1 / len(uniforms)))

    def sampled(self, size: int, seed: int) -> Problem:
        require_count("sample", size, 1)
        require_count("seed", seed, 0)
        if not self.can_hold(size):
            raise InputError(
                f"sample={size:,} is too many scenarios to hold: draw fewer, or use a cluster"
            )
        return self.from_uniforms(seeded_uniforms(seed, 0, size, self.dimension))

    def listed(self) -> Problem:
        """Every scenario. The first law of the file changes slowest."""
        advice = "Draw a sample with --sample N (sample=N), or use `lshaped saa`"
        for law in self.laws:
            if isinstance(law, Continuous):
                raise InputError(
                    f"{self.files.stoch}, line {law.line}: "
                    f"a continuous {law.family} law cannot be listed. {advice}"
                )
        count = self.count or 0
        if not self.can_hold(count):
            raise InputError(
                f"{self.files.stoch}: too many scenarios to list ({self.count_in_words()}). "
                f"{advice}"
            )
        tables, probabilities, run = [], np.ones(count), count
        for law in self.laws:
            assert isinstance(law, Discrete)
            outcomes = len(law.probabilities)
            run //= outcomes
            drawn = np.tile(np.repeat(np.arange(outcomes), run), count // (run * outcomes))
            tables.append(law.values[drawn])
            probabilities *= law.probabilities[drawn]
        return self._problem(tables, probabilities)

    def _problem(self, tables: list[Array], probabilities: Array) -> Problem:
        template = self.template
        draws: Draws = {}
        for law, table in zip(self.laws, tables, strict=True):
            draws.update(zip(law.targets, table.T, strict=True))
        try:
            first, second = template.stage(False, {}), template.stage(True, draws)
            return Problem(
                first,
                second,
                template.technology(draws),
                probabilities,
                self.sense,
                template.constant,
            )
        except InputError as error:
            cause = f"{self.files.core} with {self.files.stoch.name}: {error}"
            raise InputError(next(self._crossed_bounds(draws), cause)) from None

    def _crossed_bounds(self, draws: Draws) -> Iterator[str]:
        """Whether two bounds cross can depend on several laws, so it shows only in a scenario."""
        template = self.template
        for law in self.laws:
            for target in (each for each in law.targets if each.kind in ("lower", "upper")):
                column = target.column
                lower, upper = np.broadcast_arrays(
                    draws.get(Target("lower", 0, column), template.lower[column]),
                    draws.get(Target("upper", 0, column), template.upper[column]),
                )
                for at in np.flatnonzero(crossed(lower, upper))[:1]:
                    if line := law.line_of(target, draws[target][at]):
                        yield (
                            f"{self.files.stoch}, line {line}: the bounds {lower[at]:g} and "
                            f"{upper[at]:g} leave {template.column_names[column]!r} no value"
                        )


def read_distribution(
    path: Location, *, sense: str | None = None, normalize: bool = False, relax: Relax = False
) -> SmpsDistribution:
    """Read an SMPS instance without expanding its scenarios, as a source for `saa` or `Sample`."""
    if sense not in (None, "min", "max"):
        raise InputError(f"sense is {sense!r}: choose 'min', 'max', or None for the core's own")
    require_relax(relax)
    files = locate(path)
    core = read_core(files.core)
    split = read_time(files.time, core)
    template = Template.of(core, split, integer_columns(core, split, relax))
    laws = read_stoch(files.stoch, Targets(core, split), normalize)
    return SmpsDistribution(files, template, laws, sense or core.sense or "min")


def read_smps(
    path: Location,
    *,
    sample: int | None = None,
    seed: int = 0,
    sense: str | None = None,
    normalize: bool = False,
    relax: Relax = False,
) -> Problem:
    """Read a two-stage problem from SMPS files.

    Args:
        path: a folder, a `.smps` list, one of three files with a common stem, or all three.
        sample: draw this many equally likely scenarios with `seed`, in place of listing all.
        sense: "min" or "max", in place of the core's own.
        normalize: rescale each distribution's probabilities to sum to 1.
        relax: True treats all integer columns as continuous, and "recourse" those of stage two.
    """
    distribution = read_distribution(path, sense=sense, normalize=normalize, relax=relax)
    return distribution.listed() if sample is None else distribution.sampled(sample, seed)
