"""The stoch file: INDEP, BLOCKS and SCENARIOS, read into independent laws."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from lshaped.smps.core import OBJECTIVE
from lshaped.smps.laws import Continuous, Discrete, Law, Target
from lshaped.smps.targets import Targets
from lshaped.smps.text import Line, Source, parse_number

_SECTIONS = ("INDEP", "BLOCKS", "SCENARIOS")
_MODES = ("REPLACE", "ADD", "MULTIPLY")
_UNSUPPORTED = {
    "CHANCE": "chance constraints",
    "ICC": "integrated chance constraints",
    "SIMPLE": "SIMPLE recourse sections",
    "ROBUST": "ROBUST sections",
    "PLINQUAD": "PLINQUAD sections",
    "NODES": "NODES sections",
    "DISTRIB": "DISTRIB sections",
}
# The probabilities of public instances sum to as little as 0.988, and are used as written.
_PROBABILITY_SLACK = 0.05


@dataclass
class _Outcomes:
    """A discrete law while it is read. Each outcome lists what differs from its parent."""

    name: str
    line: Line
    changes: list[dict[Target, float]] = field(default_factory=list)
    parents: list[int | None] = field(default_factory=list)  # None is the core
    probabilities: list[float] = field(default_factory=list)
    bound_lines: dict[tuple[Target, float], int] = field(default_factory=dict)

    def begin(self, line: Line, position: int, parent: int | None) -> None:
        probability = line.value(position)
        if probability < 0:
            raise line.error(f"the probability {probability:g} is negative")
        self.changes.append({})
        self.parents.append(parent)
        self.probabilities.append(probability)


def read_stoch(path: Path, targets: Targets, normalize: bool) -> list[Law]:
    source = Source(path, (*_SECTIONS, *_UNSUPPORTED), names=targets.core.names)
    return source.parse(lambda lines: _StochParser(targets, normalize).parse(lines))


class _StochParser:
    def __init__(self, targets: Targets, normalize: bool) -> None:
        self.targets, self.normalize = targets, normalize
        self.section, self.family, self.mode = "", "DISCRETE", "REPLACE"
        self.laws: dict[object, _Outcomes | Continuous] = {}
        self.owners: dict[Target, object] = {}
        self.scenarios: dict[str, int] = {}
        self.current: object = None  # the key of the block or scenario list being read

    def parse(self, lines: Iterator[Line]) -> list[Law]:
        for line in lines:
            is_header = len(line.fields) <= 3 and parse_number(line.fields[-1]) is None
            if is_header and line.keyword in _UNSUPPORTED:
                raise line.error(f"{_UNSUPPORTED[line.keyword]} are not supported")
            if is_header and line.keyword in _SECTIONS:
                self._header(line)
            elif self.section == "INDEP":
                self._independent(line)
            elif self.section:
                self._dependent(line)
            elif line.keyword not in ("STOCH", "NAME"):
                raise line.error(f"expected INDEP, BLOCKS or SCENARIOS, not {line.excerpt}")
        return [
            law if isinstance(law, Continuous) else self._tabulate(law)
            for law in self.laws.values()
        ]

    def _header(self, line: Line) -> None:
        self.section, self.family, self.mode = line.keyword, "DISCRETE", "REPLACE"
        self.current = None
        families = ("DISCRETE", "UNIFORM", "NORMAL") if self.section == "INDEP" else ("DISCRETE",)
        for word in map(str.upper, line.fields[1:]):
            if word in _MODES:
                self.mode = word
            elif word in families:
                self.family = word
            else:
                raise line.error(
                    f"{self.section} {word} is not supported: only {', '.join(families)}"
                )

    def _independent(self, line: Line) -> None:
        """Names, a value, perhaps a period, and a probability or the law's second parameter."""
        targets, at = self.targets.named_by(line)
        if len(line.fields) < at + 2:
            raise line.error("expected a value, and then a probability or a second parameter")
        if not targets:
            return
        period = line.fields[at + 1 : -1]  # its name may hold one blank
        if " ".join(period) != self.targets.split.period and self._may_be_data(period):
            raise line.error(f"too many fields for an INDEP line: {line.text.strip()!r}")
        if self.family != "DISCRETE":
            self._claim(targets, line.number, line)
            self.laws[line.number] = self._continuous(targets, line.value(at), line.value(-1), line)
            return
        name = " ".join(line.fields[:at])
        self._outcomes(targets, name, line).begin(line, -1, None)
        self._set(targets, targets, line, at)

    def _may_be_data(self, period: list[str]) -> bool:
        """A period need not be the time file's, but must not hide a row or a part of a number."""
        if not period:
            return False
        is_number = parse_number(period[0]) not in (None, 2)
        return len(period) > 2 or is_number or period[0] in self.targets.core.rows

    def _continuous(
        self, targets: tuple[Target, ...], first: float, second: float, line: Line
    ) -> Continuous:
        uniform = self.family == "UNIFORM"
        if second < (first if uniform else 0):
            raise line.error(
                "the ends of the interval are crossed" if uniform else "the variance is negative"
            )
        scale = second - first if uniform else math.sqrt(second)
        if self.mode == "MULTIPLY":
            scale *= self.targets.core_value(targets[0])
        offset = self._combined(targets[0], first, line)
        return Continuous(targets, "UNIFORM" if uniform else "NORMAL", offset, scale, line.number)

    def _dependent(self, line: Line) -> None:
        fields, opener = line.fields, "BL" if self.section == "BLOCKS" else "SC"
        is_data = (
            fields[0] in self.targets.core.columns
            and fields[1:2]
            and fields[1] in self.targets.core.rows
        )
        if line.keyword == opener and len(fields) >= 3 and not is_data:
            (self._block if opener == "BL" else self._scenario)(line)
        elif self.current is None:
            raise line.error(f"expected a line that starts with {opener}")
        else:
            for targets, at in self.targets.all_named_by(line):
                self._set(self.current, targets, line, at)

    def _block(self, line: Line) -> None:
        self.current = ("block", line.fields[1])
        block = self._outcomes(self.current, f"block {line.fields[1]}", line)
        block.begin(line, -1, 0 if block.changes else None)

    def _scenario(self, line: Line) -> None:
        name, parent = (field.strip("'\"") for field in line.fields[1:3])
        if len(line.fields) < 4:
            raise line.error("expected SC, a name, a parent and a probability")
        if name in self.scenarios:
            raise line.error(f"scenario {name!r} is defined twice")
        if parent not in self.scenarios and parent.upper() != "ROOT":
            raise line.error(f"unknown parent scenario {parent!r}")
        self.current = "scenarios"
        self._outcomes(self.current, "the scenarios", line).begin(
            line, 3, self.scenarios.get(parent)
        )
        self.scenarios[name] = len(self.scenarios)

    def _outcomes(self, key: object, name: str, line: Line) -> _Outcomes:
        law = self.laws.get(key) or self.laws.setdefault(key, _Outcomes(name, line))
        assert isinstance(law, _Outcomes)
        return law

    def _set(self, key: object, targets: tuple[Target, ...], line: Line, at: int) -> None:
        law = self._outcomes(key, "", line)
        for target in targets:
            finite = target.kind in ("entry", "hessian") or target.row == OBJECTIVE
            value = self._combined(target, line.value(at, finite), line)
            if self.targets.is_first_stage(target):
                if value != self.targets.core_value(target):
                    raise line.error(
                        "this entry belongs to the first stage, which cannot be random"
                    )
            elif law.changes[-1].setdefault(target, value) != value:
                raise line.error("this entry already has another value in the same outcome")
            else:
                self._claim((target,), key, line)
                if target.kind in ("lower", "upper"):
                    law.bound_lines.setdefault((target, value), line.number)

    def _claim(self, targets: tuple[Target, ...], key: object, line: Line) -> None:
        for target in targets:
            if self.targets.is_first_stage(target):
                raise line.error("this entry belongs to the first stage, which cannot be random")
            if self.owners.setdefault(target, key) != key:
                raise line.error("this entry is already random in another block or distribution")

    def _combined(self, target: Target, value: float, line: Line) -> float:
        if self.mode == "REPLACE":
            return value
        base = self.targets.core_value(target)
        if not math.isfinite(base):
            raise line.error(f"{self.mode} needs a finite value in the core")
        return base + value if self.mode == "ADD" else base * value

    def _tabulate(self, law: _Outcomes) -> Discrete:
        probabilities = np.array(law.probabilities)
        total = probabilities.sum()
        if total == 0 or (abs(total - 1) > _PROBABILITY_SLACK and not self.normalize):
            hint = ": pass --normalize (normalize=True) to rescale them" if total else ""
            raise law.line.error(f"the probabilities of {law.name} sum to {total:.6g}{hint}")
        targets = tuple(dict.fromkeys(target for changes in law.changes for target in changes))
        place = {target: position for position, target in enumerate(targets)}
        values = np.tile(
            [self.targets.core_value(target) for target in targets], (len(probabilities), 1)
        )
        for outcome, (changes, parent) in enumerate(zip(law.changes, law.parents, strict=True)):
            if parent is not None:
                values[outcome] = values[parent]
            values[outcome, [place[target] for target in changes]] = list(changes.values())
        weights = probabilities / total if self.normalize else probabilities
        return Discrete(targets, values, weights, law.bound_lines)
