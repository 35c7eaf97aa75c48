"""PATH and its flags, turned into a problem or a distribution of scenarios.

The parser imports this file, so everything heavy is imported inside the functions.
"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections import Counter
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

import lshaped
from lshaped.support.errors import InputError

if TYPE_CHECKING:
    from lshaped.model.problem import Problem
    from lshaped.model.sampling import Distribution
    from lshaped.smps.laws import Target
    from lshaped.smps.reader import SmpsDistribution

_EXAMPLE_SCENARIOS = 100  # enough to see the sizes and the ranges of the coefficients


@dataclass(frozen=True)
class Overview:
    """What `lshaped info` shows."""

    example: Problem  # it has the sizes and the ranges, though perhaps not every scenario
    scenarios: int | None  # None for infinitely many
    scenarios_in_words: str
    random: dict[str, int] = field(default_factory=dict)  # how many entries of each kind vary
    random_in_words: str = "nothing"


class Source(Protocol):
    """All that the commands need of PATH."""

    def problem(self, sample: int | None, seed: int) -> Problem:
        """Every scenario, or a sample of them."""

    def distribution(self) -> Distribution:
        """For `saa`, and for a sample that a cluster draws. Raises `InputError` if it has none."""

    def overview(self, sample: int | None) -> Overview: ...


def add_source_flags(command: ArgumentParser) -> None:
    add = command.add_argument
    add(
        "path",
        nargs="+",
        metavar="PATH",
        help="a folder, a .smps list, one of the three files, or all three",
    )
    add("--maximize", action="store_true", help="maximise, whatever the file says")
    add("--normalize", action="store_true", help="rescale probabilities to sum to 1")
    add("--relax", action="store_true", help="treat all integer columns as continuous")
    add(
        "--relax-recourse",
        action="store_true",
        help="treat the second stage's integer columns as continuous",
    )
    add(
        "--first",
        nargs="+",
        metavar="NAME",
        help="the first-stage columns of a whole extensive form; * and ? are wildcards",
    )


def read_source(arguments: Namespace) -> Source:
    if arguments.first:
        raise InputError("--first is for a whole extensive form: SMPS files state their stages")
    relax: Any = arguments.relax or ("recourse" if arguments.relax_recourse else False)
    sense = "max" if arguments.maximize else None
    return SmpsSource(
        lshaped.read_distribution(
            arguments.path, sense=sense, normalize=arguments.normalize, relax=relax
        )
    )


@dataclass(frozen=True)
class SmpsSource:
    law: SmpsDistribution

    def problem(self, sample: int | None, seed: int) -> Problem:
        return self.law.listed() if sample is None else self.law.sampled(sample, seed)

    def distribution(self) -> Distribution:
        return self.law

    def overview(self, sample: int | None) -> Overview:
        law = self.law
        count = law.count_in_words()
        if sample is not None:
            count = f"{sample}, sampled from {count}"
        elif not law.can_hold(law.count):
            count += ": too many to list, so use --sample"
        random = Counter(self._kind(target) for each in law.laws for target in each.targets)
        listed = ", ".join(f"{number} in {kind}" for kind, number in random.items())
        return Overview(
            lshaped.Sample(law, _EXAMPLE_SCENARIOS).draw(),
            law.count,
            count,
            dict(random),
            f"{listed}; {law.dimension} independent law(s)" if random else "nothing",
        )

    def _kind(self, target: Target) -> str:
        from lshaped.smps.core import OBJECTIVE

        if target.kind != "entry":
            kinds = {"rhs": "right-hand sides", "range": "ranges", "hessian": "H"}
            return kinds.get(target.kind, "bounds")
        if target.row == OBJECTIVE:
            return "costs"
        return "W" if self.law.template.split.second_columns[target.column] else "T"
