"""Write a linear or quadratic problem as SMPS files, with a SCENARIOS section."""

import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from lshaped.model.data import Array
from lshaped.model.problem import Problem, require_problem
from lshaped.smps.layout import Column, Layout
from lshaped.support.errors import InputError
from lshaped.support.files import atomic_writer

_STEM = "problem"
_FIRST_LINES = {
    "cor": f"NAME          {_STEM}",
    "tim": f"TIME          {_STEM}",
    "sto": f"STOCH         {_STEM}",
    "smps": f"{_STEM}.cor",
}
_INFINITY = 1e30  # as MPS files write it

Random = tuple[str, Array]  # the names that start a line of the stoch file, and the values


def write_smps(problem: Problem, folder: str | os.PathLike[str]) -> None:
    """Write `problem.cor`, `.tim`, `.sto` and the list `problem.smps` into the folder."""
    require_problem(problem)
    if problem.first.cones or problem.second.cones:
        raise InputError("problem must be a linear or quadratic Problem: SMPS has no cones")
    folder, writer = Path(folder), _Writer(problem)
    contents: dict[str, Iterable[str]] = {
        "cor": writer.core(),
        "tim": writer.time(),
        "sto": writer.stoch(),
        "smps": [f"{_STEM}.{suffix}" for suffix in ("cor", "tim", "sto")],
    }
    try:
        _require_no_users_file(folder)
        folder.mkdir(parents=True, exist_ok=True)
        with ExitStack() as stack:  # no file is replaced until all are written
            for suffix, lines in contents.items():
                file = stack.enter_context(atomic_writer(folder / f"{_STEM}.{suffix}"))
                file.writelines(f"{line}\n".encode() for line in lines)
                file.flush()
    except OSError as error:
        raise InputError(f"cannot write to the folder {folder}: {error.strerror}") from None


def _require_no_users_file(folder: Path) -> None:
    """Only an earlier copy is replaced, which its first line gives away."""
    for suffix, first_line in _FIRST_LINES.items():
        path = folder / f"{_STEM}.{suffix}"
        if os.path.lexists(path):
            with path.open("rb") as file:
                if file.readline(len(first_line) + 1) != f"{first_line}\n".encode():
                    raise InputError(
                        f"{path} exists, and is not as lshaped writes it: "
                        "move it, or use another folder"
                    )


class _Writer:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.layout = problem, Layout(problem)
        self.random: list[Random] = []

    def core(self) -> list[str]:
        problem, layout = self.problem, self.layout
        rows, columns = layout.rows[0] + layout.rows[1], layout.columns[0] + layout.columns[1]
        right_sides = [self._entry(_names("RHS", row.name), row.rhs) for row in rows]
        if problem.constant:
            right_sides.append(_line(_names("RHS", layout.objective), -problem.constant))
        sections = {
            "OBJSENSE": ["    MAX"] if problem.sense == "max" else [],
            "ROWS": [f" N  {layout.objective}", *(f" {row.kind}  {row.name}" for row in rows)],
            "COLUMNS": [line for column in columns for line in self._entries(column)],
            "RHS": right_sides,
            "RANGES": [_line(_names("RANGE", row.name), row.width) for row in rows if row.width],
            "BOUNDS": [line for column in columns for line in self._bounds(column)],
            "QUADOBJ": [*self._hessians()],
        }
        body = [line for header, lines in sections.items() if lines for line in (header, *lines)]
        return [_FIRST_LINES["cor"], *body, "ENDATA"]

    def time(self) -> Iterator[str]:
        yield from (_FIRST_LINES["tim"], "PERIODS       LP")
        for k, (columns, rows) in enumerate(
            zip(self.layout.columns, self.layout.rows, strict=True)
        ):
            yield f"{_names(columns[0].name, rows[0].name)}  STAGE{k + 1}"
        yield "ENDATA"

    def stoch(self) -> Iterator[str]:
        """Call `core` first, which collects the random entries."""
        yield from (_FIRST_LINES["sto"], "SCENARIOS     DISCRETE")
        if not self.random:  # some readers take no scenario that lists nothing
            column, objective = self.layout.columns[1][0], self.layout.objective
            costs = column.entries[objective].repeat(self.problem.n_scenarios)
            self.random.append((_names(column.name, objective), costs))
        for s, probability in enumerate(self.problem.probabilities):
            yield f" SC {f'S{s + 1}':<8}  {'ROOT':<8}  {float(probability)!r:<12}  STAGE2"
            yield from (_line(names, values[s]) for names, values in self.random)
        yield "ENDATA"

    def _entries(self, column: Column) -> Iterator[str]:
        if column.integer:
            yield _marker("INTORG")
        for row, values in column.entries.items():
            # Readers drop a zero from the core, and then do not find it in the stoch file.
            yield self._entry(_names(column.name, row), values, int(np.argmax(values != 0)))
        if column.integer:
            yield _marker("INTEND")

    def _bounds(self, column: Column) -> Iterator[str]:
        unlimited = np.all(column.upper == np.inf)
        if np.all(column.lower == -np.inf):
            yield _names("BND", column.name, "FR" if unlimited else "MI")
        elif np.any(column.lower != 0):
            yield self._entry(_names("BND", column.name, "LO"), column.lower)
        if not unlimited:
            yield self._entry(_names("BND", column.name, "UP"), column.upper)
        elif column.integer and np.all(column.lower > -np.inf):  # else it would be read as binary
            yield _names("BND", column.name, "PL")

    def _hessians(self) -> Iterator[str]:
        stages = (self.problem.first, self.problem.second)
        for stage, columns in zip(stages, self.layout.columns, strict=True):
            hessian = stage.hessian
            for k in np.flatnonzero(hessian.rows <= hessian.columns).tolist():
                pair = _names(columns[hessian.rows[k]].name, columns[hessian.columns[k]].name)
                yield self._entry(pair, hessian.entries.entry(k))

    def _entry(self, names: str, values: Array, scenario: int = 0) -> str:
        """The core's line, which holds the value of one scenario."""
        if len(values) > 1:
            self.random.append((names, values))
        return _line(names, values[scenario])


def _names(first: str, second: str, kind: str = "") -> str:
    return f" {kind:<2} {first:<8}  {second:<8}"


def _marker(kind: str) -> str:
    return f"    MARKER    'MARKER'                 '{kind}'"


def _line(names: str, value: float) -> str:
    return f"{names}  {min(max(float(value), -_INFINITY), _INFINITY)!r}"
