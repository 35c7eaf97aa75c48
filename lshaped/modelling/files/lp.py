"""The LP format of CPLEX, as Pyomo, PuLP, linopy, Gurobi, HiGHS and SCIP write it.

HiGHS's reader does not serve here. It drops a constant on the left of a row, takes neither ranges
nor names like x[1], and does not say what it stumbled on.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import count, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lshaped.model.data import Array, Indices
from lshaped.model.validation import INFINITY
from lshaped.modelling.blocks.flat import FlatModel, hessian_of, sparse
from lshaped.modelling.files import lp_syntax as syntax
from lshaped.support.errors import InputError
from lshaped.support.files import read_text

_UNSUPPORTED = {
    "semicontinuous": "semi-continuous variables",
    "sos": "special ordered sets (SOS)",
    "general_constraints": "general constraints",
    "cuts": "user cuts",
    "piecewise": "piecewise-linear objectives",
    "scenarios": "Gurobi's multiple scenarios",
}
_QUOTED = 60  # characters of a line, in a message
_NEXT_ROW = "\0"  # a name that no file has, to part the rows while their terms are read together
_CONSTANT, _PARTING = -1, -2  # in place of a column's number


class _Section(NamedTuple):
    kind: str
    word: str
    start: int
    stop: int


def read_lp(path: Path) -> FlatModel:
    text = read_text(path)
    if _NEXT_ROW in text:
        raise InputError(f"{path}: not a text file")
    if "\r" in text:
        text = re.sub(r"\r+\n?", "\n", text)
    return _Parser(path, "\n" + syntax.COMMENT.sub("", text)).parse()


class _Parser:
    def __init__(self, path: Path, text: str) -> None:
        self.path, self.text = path, text
        # A new name gets the next number.
        self.columns = defaultdict(count().__next__, {"": _CONSTANT, _NEXT_ROW: _PARTING})
        self.objective: list[str] = []  # its linear sums
        self.products: list[tuple[str, str, float]] = []
        self.rows: list[tuple[str, str, float, float]] = []  # the name, the sum and the bounds
        self.lower: dict[str, float] = {}
        self.upper: dict[str, float] = {}
        self.declared: dict[str, list[str]] = {"bounds": [], "integers": [], "binaries": []}

    def parse(self) -> FlatModel:
        opening, *sections = self._sections()
        self._objective(opening.start, opening.stop)
        for section in sections:
            if section.kind == "rows":
                self._rows(section)
            elif section.kind == "bounds":
                self._bounds(section)
            elif section.kind in self.declared:
                found = self._matches(syntax.NAME, section, "the name of a variable")
                self.declared[section.kind] += [match[1] for match in found]
            elif section.kind not in _UNSUPPORTED:
                raise self._error(section.start, "a second objective is not supported")
            elif self.text[section.start : section.stop].strip():
                raise self._error(section.start, f"{_UNSUPPORTED[section.kind]} are not supported")
        model = self._model(opening.kind)
        for section in sections:
            if section.word in self.columns:
                cause = f"{section.word!r} is both a keyword and a variable: rename the variable"
                raise self._error(section.start, cause, quote=False)
        return model

    def _sections(self) -> list[_Section]:
        text = self.text
        headers = list(syntax.HEADER.finditer(text))
        if not text.strip():
            raise InputError(f"{self.path}: the file is empty")
        if (
            not headers
            or headers[0].lastgroup not in ("min", "max")
            or text[: headers[0].start()].strip()
        ):
            raise self._error(0, "expected Minimize or Maximize, which open an LP file")
        if headers[-1].lastgroup != "end":
            raise InputError(f"{self.path}: the file does not close with End: it may be truncated")
        if text[headers[-1].end() :].strip():
            raise self._error(headers[-1].end(), "nothing may follow End")
        sections = [
            _Section(str(header.lastgroup), header[0].strip(), header.end(), following.start())
            for header, following in pairwise(headers)
        ]
        for section in sections:
            if section.kind == "end":
                raise self._error(section.stop, "nothing may follow End")
        return sections

    def _objective(self, at: int, stop: int) -> None:
        text = self.text
        if text[at:stop].lstrip().lower().startswith("multi-objectives"):
            raise self._error(at, "several objectives are not supported")
        if label := syntax.LABEL.match(text, at, stop):
            at = label.end()
        opening = at
        while following := syntax.NEXT.search(text, at, stop):
            if at > opening and following[0] not in "+-":
                raise self._error(at, "expected + or − and a term of the objective")
            if bracket := syntax.SQUARES.match(text, at, stop):
                at = self._squares(bracket.end(), stop, _sign(bracket[1]))
            elif (linear := syntax.SUM.match(text, at, stop)) and linear.end() > at:
                self.objective.append(linear[0])
                at = linear.end()
            else:
                raise self._error(at, "expected a term of the objective")

    def _squares(self, at: int, stop: int, sign: float) -> int:
        opening = at
        while product := syntax.PRODUCT.match(self.text, at, stop):
            signs, number, left, right = product.groups()
            if at > opening and not signs.strip():
                break
            coefficient = sign * _sign(signs) * float(number or 1) / 2
            self.products.append((left, right or left, coefficient))
            at = product.end()
        if closing := syntax.END_OF_SQUARES.match(self.text, at, stop):
            return closing.end()
        raise self._error(
            at, "expected a term such as + 3 x ^ 2 or + 3 x * y, or the closing ] / 2"
        )

    def _rows(self, section: _Section) -> None:
        for match in self._matches(syntax.ROW, section, "a row such as 'name: 2 x + y <= 3'"):
            name, left, left_relation, body, relation, right = match.groups()
            value = _value(right)
            lower = -np.inf if "<" in relation else value
            upper = np.inf if ">" in relation else value
            if left is not None:
                if "<" in left_relation and "<" in relation:
                    lower = _value(left)
                elif ">" in left_relation and ">" in relation:
                    upper = _value(left)
                else:
                    raise self._error(match.start(), "a range needs <= twice, or >= twice")
            self.rows.append((name or f"R{len(self.rows)}", body, lower, upper))

    def _bounds(self, section: _Section) -> None:
        expected = "a bound such as '0 <= x <= 3' or 'x free'"
        for match in self._matches(syntax.BOUND, section, expected):
            left, left_relation, name, relation, right, free = match.groups()
            if not (left or right or free):
                raise self._error(match.start(), f"expected {expected}")
            self.declared["bounds"].append(name)
            if free:
                self.lower[name], self.upper[name] = -np.inf, np.inf
            if left and ">" not in left_relation:
                self.lower[name] = _value(left)
            if left and "<" not in left_relation:
                self.upper[name] = _value(left)
            if right and "<" not in relation:
                self.lower[name] = _value(right)
            if right and ">" not in relation:
                self.upper[name] = _value(right)

    def _matches(
        self, pattern: re.Pattern[str], section: _Section, expected: str
    ) -> Iterator[re.Match[str]]:
        """One match after the other, which must use the section up."""
        at = section.start
        while match := pattern.match(self.text, at, section.stop):
            yield match
            at = match.end()
        rest = self.text[at : section.stop]
        if not rest.strip():
            return
        row = re.findall(r"\A[^<>=]*.*", rest)[0] if section.kind == "rows" else ""
        if "->" in row:
            raise self._error(at, "indicator constraints are not supported")
        if re.search(r"(?<![^\s+:-])\[", row):
            raise self._error(at, "quadratic constraints are not supported")
        if re.search(r"\bS[12]\s*::", row):
            raise self._error(at, f"{_UNSUPPORTED['sos']} are not supported")
        raise self._error(at, f"expected {expected}")

    def _numbers(self, names: list[str]) -> Indices:
        return np.fromiter(map(self.columns.__getitem__, names), np.int64, len(names))

    def _terms(self, sums: str) -> tuple[Indices, Array]:
        """The column and the coefficient of each term."""
        parts = syntax.TERM.split(sums)
        texts = parts[1::3]
        known = {text: _coefficient(text) for text in set(texts)}
        return self._numbers(parts[2::3]), np.fromiter(map(known.__getitem__, texts), float)

    def _model(self, sense: str) -> FlatModel:
        costly, costs = self._terms(" ".join(self.objective))
        left = self._numbers([product[0] for product in self.products])
        right = self._numbers([product[1] for product in self.products])
        columns, values = self._terms(f" +{_NEXT_ROW} ".join(row[1] for row in self.rows))
        declared = {kind: self._numbers(names) for kind, names in self.declared.items()}
        names = [name for name, column in self.columns.items() if column >= 0]
        size, height = len(names), len(self.rows)

        lower, upper, integer = np.zeros(size), np.full(size, np.inf), np.zeros(size, bool)
        lower[self._numbers(list(self.lower))] = list(self.lower.values())
        upper[self._numbers(list(self.upper))] = list(self.upper.values())
        binary = declared["binaries"]
        lower[binary], upper[binary] = np.maximum(lower[binary], 0), np.minimum(upper[binary], 1)
        integer[binary] = integer[declared["integers"]] = True

        objective = np.bincount(costly - _CONSTANT, costs, size + 1).astype(float)
        row_lower, row_upper = np.array([row[2:] for row in self.rows]).reshape(-1, 2).T
        rows, is_entry, is_constant = (
            np.cumsum(columns == _PARTING),
            columns >= 0,
            columns == _CONSTANT,
        )
        constants = np.bincount(rows[is_constant], values[is_constant], height)
        return FlatModel(
            sense=sense,
            constant=float(objective[0]),
            cost=objective[1:],
            hessian=hessian_of(size, left, right, [each[2] for each in self.products]),
            matrix=sparse((height, size), rows[is_entry], columns[is_entry], values[is_entry]),
            row_lower=_infinite_if_huge(row_lower) - constants,
            row_upper=_infinite_if_huge(row_upper) - constants,
            lower=_infinite_if_huge(lower),
            upper=_infinite_if_huge(upper),
            integer=integer,
            column_names=names,
            row_names=[row[0] for row in self.rows],
        )

    def _error(self, at: int, cause: str, quote: bool = True) -> InputError:
        """It points at the first text from `at` on, or at `at` itself if it quotes none."""
        rest = self.text[at:].lstrip()
        line = self.text.count("\n", 0, len(self.text) - len(rest) if quote else at)
        excerpt = f": {' '.join(rest[: 4 * _QUOTED].split())[:_QUOTED]!r}" if quote else ""
        return InputError(f"{self.path}, line {line}: {cause}{excerpt}")


def _sign(signs: str) -> float:
    return -1.0 if signs.count("-") % 2 else 1.0


def _value(text: str) -> float:
    return float("".join(text.split()))


def _coefficient(text: str) -> float:
    """Of some signs and a number, of which either may be missing."""
    try:
        return float(text.replace(" ", ""))
    except ValueError:
        number = re.sub(r"^[-+\s]*", "", text)
        return _sign(text.removesuffix(number)) * float(number or 1)


def _infinite_if_huge(bounds: Array) -> Array:
    return np.where(np.abs(bounds) >= INFINITY, np.copysign(np.inf, bounds), bounds)
