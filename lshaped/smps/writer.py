"""Write a linear or quadratic problem as SMPS files, with a SCENARIOS section."""

import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lshaped.errors import InputError
from lshaped.files import atomic_writer
from lshaped.model.data import Array, ScenarioMatrix
from lshaped.model.problem import Problem, Stage

_STEM = "problem"
_RESERVED = {"RHS", "RANGE", "BND", "SC", "BL", "UP", "LO", "FX", "ENDATA", "NAME", "MARKER"}
_RESERVED |= {"ROWS", "COLUMNS", "BOUNDS", "RANGES", "PERIODS", "SCENARIOS"}

Random = tuple[str, Array]  # the names that start a line of the stoch file, and the values


def write_smps(problem: Problem, folder: str | os.PathLike[str]) -> None:
    """Write `problem.cor`, `.tim`, `.sto` and the list `problem.smps` into the folder."""
    if not isinstance(problem, Problem) or problem.first.cones or problem.second.cones:
        raise InputError("problem must be a linear or quadratic Problem: SMPS has no cones")
    folder, writer = Path(folder), _Writer(problem)
    contents = {
        "cor": writer.core(),
        "tim": writer.time(),
        "sto": writer.stoch(),
        "smps": [f"{_STEM}.{suffix}" for suffix in ("cor", "tim", "sto")],
    }
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with ExitStack() as stack:  # no file is replaced until all are written
            for suffix, lines in contents.items():
                file = stack.enter_context(atomic_writer(folder / f"{_STEM}.{suffix}"))
                file.writelines(f"{line}\n".encode() for line in lines)
                file.flush()
    except OSError as error:
        raise InputError(f"cannot write to the folder {folder}: {error.strerror}") from None


@dataclass(frozen=True)
class _Row:
    """A row with one sense, or a range of constant width. `source` is its row in the stage."""

    name: str
    source: int
    kind: str
    rhs: Array  # one value, or one for each scenario
    width: float = 0.0


class _Writer:
    def __init__(self, problem: Problem) -> None:
        self.problem, first, second = problem, problem.first, problem.second
        self.taken = set(_RESERVED)
        self.x = self._names(first.column_names, "x", first.n_columns)
        self.y = self._names(second.column_names, "y", second.n_columns)
        if not second.hessian.is_random:  # else a name must tell a column from a row
            self.taken = set(_RESERVED)
        names = [
            self._names(s.row_names, prefix, s.n_rows)
            for s, prefix in ((first, "a"), (second, "w"))
        ]
        self.objective = self._unique("obj")
        self.rows = [
            self._rows(stage, n, k)
            for k, (stage, n) in enumerate(zip((first, second), names, strict=True))
        ]
        self.random: list[Random] = []

    def core(self) -> list[str]:
        problem, rows = self.problem, self.rows[0] + self.rows[1]
        lines = [f"NAME          {_STEM}"]
        lines += ["OBJSENSE", "    MAX"] if problem.sense == "max" else []
        lines += [
            "ROWS",
            f" N  {self.objective}",
            *(f" {row.kind}  {row.name}" for row in rows),
            "COLUMNS",
        ]
        stages = ((problem.first, self.x), (problem.second, self.y))
        lines += self._columns(
            problem.first, self.x, [(problem.first.matrix, 0), (problem.technology, 1)]
        )
        lines += self._columns(problem.second, self.y, [(problem.second.matrix, 1)])
        lines += ["RHS", *(self._entry(_names("RHS", row.name), row.rhs) for row in rows)]
        if problem.constant:
            lines.append(_line(_names("RHS", self.objective), -problem.constant))
        ranges = [_line(_names("RANGE", row.name), row.width) for row in rows if row.width]
        bounds = [line for stage, names in stages for line in self._bounds(stage, names)]
        hessian = [line for stage, names in stages for line in self._hessian(stage.hessian, names)]
        for header, section in (("RANGES", ranges), ("BOUNDS", bounds), ("QUADOBJ", hessian)):
            lines += [header, *section] if section else []
        return [*lines, "ENDATA"]

    def time(self) -> list[str]:
        starts = zip((self.x, self.y), self.rows, strict=True)
        periods = [
            f"{_names(names[0], rows[0].name)}  STAGE{k + 1}"
            for k, (names, rows) in enumerate(starts)
        ]
        return [f"TIME          {_STEM}", "PERIODS       LP", *periods, "ENDATA"]

    def stoch(self) -> Iterator[str]:
        """Call `core` first, which collects the random entries."""
        yield from (f"STOCH         {_STEM}", "SCENARIOS     DISCRETE")
        row = self.rows[1][0]  # some readers take no scenario that lists nothing
        random = self.random or [
            (_names("RHS", row.name), np.repeat(row.rhs, self.problem.n_scenarios))
        ]
        for s, probability in enumerate(self.problem.probabilities):
            yield f" SC {f'S{s + 1}':<8}  {'ROOT':<8}  {float(probability)!r:<12}  STAGE2"
            yield from (_line(names, values[s]) for names, values in random)
        yield "ENDATA"

    def _names(self, given: Iterable[str] | None, prefix: str, count: int) -> list[str]:
        return [self._unique(name) for name in given or (f"{prefix}{k + 1}" for k in range(count))]

    def _unique(self, name: str) -> str:
        """A name may not hold a blank, open a comment, or pass for a keyword."""
        name = "_".join(name.split()) or "_"
        name = f"_{name}" if name[0] in "*$" else name
        while name in self.taken or name.upper() in _RESERVED:
            name += "_"
        self.taken.add(name)
        return name

    def _rows(self, stage: Stage, names: list[str], number: int) -> list[_Row]:
        rows = []
        for i, name in enumerate(names):
            lower, upper = stage.row_lower.entry(i), stage.row_upper.entry(i)
            width = upper - lower
            if np.all(width == 0):
                rows.append(_Row(name, i, "E", lower))
            elif np.all(lower == -np.inf):
                rows.append(_Row(name, i, "L", upper))
            elif np.all(upper == np.inf):
                rows.append(_Row(name, i, "G", lower))
            elif np.isfinite(width[0]) and np.allclose(lower + width[0], upper, 1e-15, 0):
                rows.append(_Row(name, i, "G", lower, width[0]))
            else:  # few readers take a random range
                rows += [_Row(name, i, "G", lower), _Row(self._unique(f"{name}_up"), i, "L", upper)]
        # The time file names a row of each stage.
        return rows or [_Row(self._unique(f"empty{number + 1}"), -1, "E", np.zeros(1))]

    def _columns(
        self, stage: Stage, names: list[str], blocks: list[tuple[ScenarioMatrix, int]]
    ) -> list[str]:
        lines = [
            [self._entry(_names(name, self.objective), stage.cost.entry(j))]
            for j, name in enumerate(names)
        ]
        for matrix, number in blocks:
            for row in self.rows[number]:
                for k in (
                    range(matrix.indptr[row.source], matrix.indptr[row.source + 1])
                    if row.source >= 0
                    else ()
                ):
                    j = matrix.columns[k]
                    lines[j].append(
                        self._entry(_names(names[j], row.name), matrix.entries.entry(k), keep=True)
                    )
        return [line for column in lines for line in column]

    def _bounds(self, stage: Stage, names: list[str]) -> Iterator[str]:
        for j, name in enumerate(names):
            lower, upper = stage.lower.entry(j), stage.upper.entry(j)
            if np.all(lower == -np.inf):
                yield _names("BND", name, "FR" if np.all(upper == np.inf) else "MI")
            elif np.any(lower != 0):
                yield self._entry(_names("BND", name, "LO"), lower)
            if np.any(upper != np.inf):
                yield self._entry(_names("BND", name, "UP"), upper)

    def _hessian(self, hessian: ScenarioMatrix, names: list[str]) -> Iterator[str]:
        for k in np.flatnonzero(hessian.rows <= hessian.columns):
            pair = _names(names[hessian.rows[k]], names[hessian.columns[k]])
            yield self._entry(pair, hessian.entries.entry(k))

    def _entry(self, names: str, values: Array, keep: bool = False) -> str:
        """The core's line. With `keep`, a random entry is not 0 there, or readers would drop it."""
        if len(values) > 1:
            self.random.append((names, values))
        return _line(names, values[np.argmax(values != 0)] if keep else values[0])


def _names(first: str, second: str, kind: str = "") -> str:
    return f" {kind:<2} {first:<8}  {second:<8}"


def _line(names: str, value: float) -> str:
    return f"{names}  {min(max(float(value), -1e30), 1e30)!r}"
