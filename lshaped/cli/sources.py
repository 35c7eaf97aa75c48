"""PATH and its flags, turned into a problem or a distribution of scenarios.

The parser imports this file, so everything heavy is imported inside the functions.
"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

import lshaped
from lshaped.support.errors import InputError

if TYPE_CHECKING:
    from lshaped.model.multistage import Multistage
    from lshaped.model.problem import Problem
    from lshaped.model.sampling import Distribution
    from lshaped.model.stage import Field
    from lshaped.smps.laws import Target
    from lshaped.smps.reader import SmpsDistribution

_EXAMPLE_SCENARIOS = 100  # enough to see the sizes and the ranges of the coefficients


@dataclass(frozen=True)
class Overview:
    """What `lshaped info` shows."""

    example: Problem | Multistage  # with the sizes and ranges, though perhaps not every scenario
    scenarios: int | None  # None for infinitely many
    scenarios_in_words: str
    random: dict[str, int] = field(default_factory=dict)  # how many entries of each kind vary
    random_in_words: str = "nothing"


class Source(Protocol):
    """All that the commands need of PATH."""

    @property
    def n_stages(self) -> int: ...

    def problem(self, sample: int | None, seed: int) -> Problem | Multistage:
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
        help="an SMPS instance (its folder, its .smps list, or its files), a whole extensive form "
        "(.lp or .mps), or mpi-sppy's folder of scenario files",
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
    from lshaped.modelling.scenario_folder import is_scenario_folder

    relax: Any = arguments.relax or ("recourse" if arguments.relax_recourse else False)
    options: dict[str, Any] = {"sense": "max" if arguments.maximize else None, "relax": relax}
    path, is_alone = Path(arguments.path[0]), len(arguments.path) == 1
    if is_alone and _is_extensive_form(path, bool(arguments.first)):
        if arguments.normalize:
            raise InputError(
                "--normalize needs probabilities, which an extensive form does not list"
            )
        return ListedSource(lshaped.read_extensive(path, arguments.first, **options))
    if arguments.first:
        raise InputError(
            "--first is for a whole extensive form in one .lp or .mps file: "
            "SMPS files and folders of scenarios state their stages"
        )
    options["normalize"] = arguments.normalize
    if is_alone and is_scenario_folder(path):
        return ListedSource(lshaped.read_scenarios(path, **options))
    return SmpsSource(lshaped.read_distribution(arguments.path, **options))


def _is_extensive_form(path: Path, has_first: bool) -> bool:
    """An MPS file with a time or a stoch file of the same name beside it is an SMPS core."""
    from lshaped.modelling.files import format_of
    from lshaped.smps.locate import has_companions

    suffix = format_of(path)
    if suffix is None or path.is_dir():
        return False
    return suffix == ".lp" or has_first or not has_companions(path)


@dataclass(frozen=True)
class ListedSource:
    """Files that spell out every scenario, with no law behind them."""

    listed: Problem | Multistage

    @property
    def n_stages(self) -> int:
        return self.listed.n_stages

    def problem(self, sample: int | None, seed: int) -> Problem | Multistage:
        if sample is not None:
            self.distribution()
        return self.listed

    def distribution(self) -> Distribution:
        raise InputError(
            "--sample needs SMPS files: these files state no distribution to draw from"
        )

    def overview(self, sample: int | None) -> Overview:
        from lshaped.model.stage import entries_of

        problem = self.problem(sample, 0)
        random: Counter[str] = Counter()
        for stage, technology in zip(problem.stages[1:], problem.technologies, strict=True):
            fields: dict[str, list[Field]] = {
                "right-hand sides": [stage.row_lower, stage.row_upper],
                "bounds": [stage.lower, stage.upper],
                "costs": [stage.cost],
                "W": [stage.matrix],
                "T": [technology],
                "H": [stage.hessian],
            }
            for kind, members in fields.items():
                varying = {at for each in members for at in entries_of(each).index.tolist()}
                random += Counter({kind: len(varying)})
        listed = ", ".join(f"{number} in {kind}" for kind, number in random.items())
        count = problem.n_scenarios
        return Overview(problem, count, f"{count:,}", dict(random), listed or "nothing")


@dataclass(frozen=True)
class SmpsSource:
    law: SmpsDistribution

    @property
    def n_stages(self) -> int:
        return self.law.n_stages

    def problem(self, sample: int | None, seed: int) -> Problem | Multistage:
        return self.law.listed() if sample is None else self.law.sampled(sample, seed)

    def distribution(self) -> Distribution:
        return self.law

    def overview(self, sample: int | None) -> Overview:
        law = self.law
        count = law.count_in_words()
        if sample is not None:
            count = f"{sample}{' in each stage' * (law.n_stages > 2)}, sampled from {count}"
        elif not law.can_be_listed():
            count += ": too many to list, so use --sample"
        random = Counter(self._kind(target) for each in law.laws for target in each.targets)
        listed = ", ".join(f"{number} in {kind}" for kind, number in random.items())
        return Overview(
            self._example(sample),
            law.count,
            count,
            dict(random),
            f"{listed}; {law.dimension} independent law(s)" if random else "nothing",
        )

    def _example(self, sample: int | None) -> Problem | Multistage:
        law = self.law
        if law.n_stages == 2:
            return lshaped.Sample(law, _EXAMPLE_SCENARIOS).draw()
        if sample is None and law.can_be_listed():
            return law.listed()
        return law.sampled(_EXAMPLE_SCENARIOS if sample is None else sample, 0)

    def _kind(self, target: Target) -> str:
        from lshaped.smps.core import OBJECTIVE

        if target.kind != "entry":
            kinds = {"rhs": "right-hand sides", "range": "ranges", "hessian": "H"}
            return kinds.get(target.kind, "bounds")
        if target.row == OBJECTIVE:
            return "costs"
        split = self.law.template.split
        return "W" if split.columns[target.column] == split.rows[target.row] else "T"
