"""The stoch file: INDEP, BLOCKS and SCENARIOS, read into independent laws."""

import math
import warnings
from collections.abc import Iterator
from pathlib import Path

from lshaped.smps.core import OBJECTIVE
from lshaped.smps.discrete import Listed
from lshaped.smps.laws import Continuous, Law, Target
from lshaped.smps.targets import Targets
from lshaped.smps.text import Line, Source, parse_number
from lshaped.smps.time import too_early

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


def read_stoch(path: Path, targets: Targets, normalize: bool) -> list[Law]:
    source = Source(path, (*_SECTIONS, *_UNSUPPORTED), names=targets.core.names)
    return source.parse(lambda lines: _StochParser(targets, normalize).parse(lines))


class _StochParser:
    def __init__(self, targets: Targets, normalize: bool) -> None:
        self.targets, self.split, self.normalize = targets, targets.split, normalize
        self.section, self.family, self.mode = "", "DISCRETE", "REPLACE"
        self.laws: dict[object, Listed | Continuous] = {}
        self.owners: dict[Target, object] = {}
        self.scenarios: dict[str, int] = {}
        self.periods: dict[object, tuple[str, Line]] = {}  # that the laws' lines state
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
        laws = {
            key: law.tabulated(self.targets, self.normalize) if isinstance(law, Listed) else law
            for key, law in self.laws.items()
        }
        self._warn_of_early_periods(laws)
        return [*laws.values()]

    def _warn_of_early_periods(self, laws: dict[object, Law]) -> None:
        """Public files give such periods by mistake, so they are not taken for foresight."""
        for key, (period, line) in self.periods.items():
            if 0 < (self.split.stage_named(period) or 0) < (stage := laws[key].stages[0]):
                cause = (
                    f"the period is {period}, but the values are taken to become known in "
                    f"{self.split.periods[stage]}, where they are first used"
                )
                warnings.warn(str(line.error(cause)), stacklevel=1)
                return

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
        if " ".join(period) not in self.split.periods[1:] and self._may_be_data(period):
            raise line.error(f"too many fields for an INDEP line: {line.text.strip()!r}")
        key = targets if self.family == "DISCRETE" else line.number
        self.periods.setdefault(key, (" ".join(period), line))
        if self.family != "DISCRETE":
            self._claim(targets, key, line)
            self.laws[key] = self._continuous(targets, line.value(at), line.value(-1), line)
            return
        self._listed(key, " ".join(line.fields[:at])).begin(line, -1, None)
        self._set(key, targets, line, at)

    def _may_be_data(self, period: list[str]) -> bool:
        """A period need not be the time file's, but must not hide a row or a part of a number."""
        if not period:
            return False
        is_number = parse_number(period[0]) not in (None, *range(2, self.split.n_stages + 1))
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
        stage = self.split.stage_of(targets[0])
        stages = range(stage, stage + 1)
        return Continuous(
            targets, stages, "UNIFORM" if uniform else "NORMAL", offset, scale, line.number
        )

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
        block = self._listed(self.current, f"block {line.fields[1]}")
        self.periods.setdefault(self.current, (" ".join(line.fields[2:-1]), line))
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
        self._listed(self.current, "the scenarios").begin(line, 3, self.scenarios.get(parent))
        self.scenarios[name] = len(self.scenarios)

    def _listed(self, key: object, name: str = "") -> Listed:
        law = self.laws.get(key) or self.laws.setdefault(key, Listed(name, key == "scenarios"))
        assert isinstance(law, Listed)
        return law

    def _set(self, key: object, targets: tuple[Target, ...], line: Line, at: int) -> None:
        law = self._listed(key)
        for target in targets:
            finite = target.kind in ("entry", "hessian") or target.row == OBJECTIVE
            value = self._combined(target, line.value(at, finite), line)
            if self.split.stage_of(target) == 0:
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
            if (stage := self.split.stage_of(target)) == 0:
                raise line.error("this entry belongs to the first stage, which cannot be random")
            if target.kind == "entry" and self.split.columns[target.column] > stage:
                raise line.error(too_early(self.targets.core, self.split, *target[1:]))
            if self.owners.setdefault(target, key) != key:
                raise line.error("this entry is already random in another block or distribution")

    def _combined(self, target: Target, value: float, line: Line) -> float:
        if self.mode == "REPLACE":
            return value
        base = self.targets.core_value(target)
        if not math.isfinite(base):
            raise line.error(f"{self.mode} needs a finite value in the core")
        return base + value if self.mode == "ADD" else base * value
