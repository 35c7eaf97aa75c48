"""Read an instance, and list its scenarios or sample them."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import cast

import numpy as np

from lshaped.model.carrying import chained
from lshaped.model.data import Array
from lshaped.model.multistage import Multistage
from lshaped.model.problem import Problem
from lshaped.model.sampling import seeded_uniforms
from lshaped.model.validation import crossed, require_count
from lshaped.smps.assembly import Draws, Template
from lshaped.smps.core_file import read_core
from lshaped.smps.integrality import Relax, integer_columns, require_options
from lshaped.smps.laws import Continuous, Discrete, Law, Target
from lshaped.smps.locate import Files, Location, locate
from lshaped.smps.outcomes import Outcomes, count_outcomes, laws_by_stage, listed_outcomes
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
    def n_stages(self) -> int:
        return self.template.split.n_stages

    @property
    def count(self) -> int | None:
        """The number of scenarios, or None if a law is continuous."""
        sizes = [len(law.probabilities) for law in self.laws if isinstance(law, Discrete)]
        return math.prod(sizes) if len(sizes) == len(self.laws) else None

    def count_in_words(self) -> str:
        if self.count is None:
            return "infinitely many"
        return f"{self.count:,}" if self.count < _LONGEST_COUNT else f"{Decimal(self.count):.2e}"

    def can_be_listed(self) -> bool:
        """Only a stage's outcomes are ever listed, and never the scenarios that they combine to."""
        return self.count is not None and all(
            _can_hold(laws, count_outcomes(laws, stage))
            for stage, laws in enumerate(self._discrete_by_stage(), start=1)
        )

    def from_uniforms(self, uniforms: Array) -> Problem:
        if self.n_stages > 2:
            raise InputError(
                f"{self.files.time}: the problem has {self.n_stages} stages, and scenarios are "
                "drawn for two only. --sample N (sample=N of read_smps) draws N outcomes a stage"
            )
        return cast(Problem, self._problem([_drawn(self.laws, uniforms)]))

    def sampled(self, size: int, seed: int) -> Problem | Multistage:
        """With `size` equally likely outcomes in each stage that is random."""
        require_count("sample", size, 1)
        require_count("seed", seed, 0)
        if any(len(law.stages) > 1 for law in self.laws):
            raise InputError(
                f"{self.files.stoch}: a sample needs independent stages, but here a block or the "
                "scenarios span several. Leave out --sample (sample)"
            )
        if not _can_hold(self.laws, size):
            raise InputError(
                f"sample={size:,} is too many scenarios to hold: draw fewer, or use a cluster"
            )
        uniforms = seeded_uniforms(seed, 0, size, self.dimension)
        if self.n_stages == 2:
            return self.from_uniforms(uniforms)
        by_stage = laws_by_stage(self.laws, self.n_stages)
        parts = np.split(uniforms, np.cumsum([len(laws) for laws in by_stage])[:-1], axis=1)
        return self._problem(
            _drawn(laws, part if laws else part[:1])
            for laws, part in zip(by_stage, parts, strict=True)
        )

    def listed(self) -> Problem | Multistage:
        """Every outcome of every stage."""
        advice = "Draw a sample with --sample N (sample=N)"
        advice += ", or use `lshaped saa`" if self.n_stages == 2 else " of each stage's outcomes"
        for law in self.laws:
            if isinstance(law, Continuous):
                raise InputError(
                    f"{self.files.stoch}, line {law.line}: "
                    f"a continuous {law.family} law cannot be listed. {advice}"
                )
        if not self.can_be_listed():
            raise InputError(
                f"{self.files.stoch}: too many scenarios to list ({self.count_in_words()}). "
                f"{advice}"
            )
        return self._problem(listed_outcomes(self._discrete_by_stage()))

    def _discrete_by_stage(self) -> list[list[Discrete]]:
        return laws_by_stage([law for law in self.laws if isinstance(law, Discrete)], self.n_stages)

    def _problem(self, later_stages: Iterable[Outcomes]) -> Problem | Multistage:
        template = self.template
        draws: Draws = {}
        try:
            stages, links, probabilities = [template.stage(0, draws)], [], []
            for stage, outcomes in enumerate(later_stages, start=1):
                draws = {
                    target: values
                    for law, table in zip(outcomes.laws, outcomes.tables, strict=True)
                    for target, values in zip(law.targets, table.T, strict=True)
                    if template.split.stage_of(target) == stage
                }
                stages.append(template.stage(stage, draws))
                links.append(template.links(stage, draws))
                probabilities.append(outcomes.probabilities)
            if self.n_stages > 2:
                return Multistage(
                    *chained(stages, links), probabilities, self.sense, template.constant
                )
            first, second = stages
            return Problem(first, second, links[0], probabilities[0], self.sense, template.constant)
        except InputError as error:
            cause = f"{self.files.core} with {self.files.stoch.name}: {error}"
            raise InputError(next(self._crossed_bounds(draws), cause)) from None

    def _crossed_bounds(self, draws: Draws) -> Iterator[str]:
        """Whether two bounds cross can depend on several laws, so it shows only in a scenario."""
        template = self.template
        for law in self.laws:
            for target in law.targets:
                if target.kind not in ("lower", "upper") or target not in draws:
                    continue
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


def _can_hold(laws: Sequence[Law], outcomes: int) -> bool:
    entries = sum(len(law.targets) for law in laws)
    return outcomes <= min(MAX_SCENARIOS, MAX_VALUES // max(entries, 1))


def _drawn(laws: Sequence[Law], uniforms: Array) -> Outcomes:
    tables = [law.quantiles(column) for law, column in zip(laws, uniforms.T, strict=True)]
    return Outcomes(laws, tables, np.full(len(uniforms), 1 / len(uniforms)))


def read_distribution(
    path: Location, *, sense: str | None = None, normalize: bool = False, relax: Relax = False
) -> SmpsDistribution:
    """Read an SMPS instance without expanding its scenarios, as a source for `saa` or `Sample`."""
    require_options(sense, relax)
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
) -> Problem | Multistage:
    """Read SMPS files: a `Problem` if they have two stages, and else a `Multistage`.

    Args:
        path: a folder, a `.smps` list, one of three files with a common stem, or all three.
        sample: draw this many equally likely scenarios with `seed`, in place of listing all.
            With more than two stages, it is this many outcomes of each stage.
        sense: "min" or "max", in place of the core's own.
        normalize: rescale each distribution's probabilities to sum to 1.
        relax: True treats all integer columns as continuous, and "recourse" those of stage two.
    """
    distribution = read_distribution(path, sense=sense, normalize=normalize, relax=relax)
    return distribution.listed() if sample is None else distribution.sampled(sample, seed)
