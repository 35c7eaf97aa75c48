"""The LP format of CPLEX, as Pyomo, PuLP, linopy, Gurobi, HiGHS and SCIP write it.

HiGHS's reader does not serve here. It drops a constant on the left of a row, takes neither ranges
nor names like x[1], and does not say what it stumbled on.
"""

import re
from collections.abc import Iterator
from itertools import pairwise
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

Term = tuple[str, str, str]  # its signs, its number and its name


class _Section(NamedTuple):
    kind: str
    word: str
    start: int
    stop: int


def read_lp(path: Path) -> FlatModel:
    text = re.sub(r"\r+\n?", "\n", read_text(path))
    return _Parser(path, "\n" + syntax.COMMENT.sub("", text)).parse()


class _Parser:
    def __init__(self, path: Path, text: str) -> None:
        self.path, self.text = path, text
        self.columns: dict[str, int] = {"": -1}  # a term with no name is a constant
        self.objective: list[Term] = []
        self.products: list[tuple[str, str, float]] = []
        self.terms: list[Term] = []
        self.rows: list[tuple[str, int, float, float]] = []  # name, number of terms, and bounds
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
        while text[at:stop].strip():
            if at > opening and text[at:stop].lstrip()[0] not in "+-":
                raise self._error(at, "expected + or − and a term of the objective")
            if bracket := syntax.SQUARES.match(text, at, stop):
                at = self._squares(bracket.end(), stop, _sign(bracket[1]))
            elif (linear := syntax.SUM.match(text, at, stop)) and linear.end() > at:
                self.objective += syntax.TERM.findall(text, at, linear.end())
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
        terms_of = syntax.TERM.findall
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
            terms = terms_of(body)
            self.terms += terms
            self.rows.append((name or f"R{len(self.rows)}", len(terms), lower, upper))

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
        row = re.match(r"[^<>=]*.*", rest)[0] if section.kind == "rows" else ""  # type: ignore[index]
        if "->" in row:
            raise self._error(at, "indicator constraints are not supported")
        if re.search(r"(?<![^\s+:-])\[", row):
            raise self._error(at, "quadratic constraints are not supported")
        if re.search(r"\bS[12]\s*::", row):
            raise self._error(at, f"{_UNSUPPORTED['sos']} are not supported")
        raise self._error(at, f"expected {expected}")

    def _numbers(self, names: list[str]) -> Indices:
        columns = self.columns
        for name in dict.fromkeys(names):
            columns.setdefault(name, len(columns) - 1)
        return np.fromiter(map(columns.__getitem__, names), np.int64, len(names))

    def _model(self, sense: str) -> FlatModel:
        costly = self._numbers([term[2] for term in self.objective])
        left, right = (self._numbers([each[end] for each in self.products]) for end in (0, 1))
        columns = self._numbers([term[2] for term in self.terms])
        declared = {kind: self._numbers(names) for kind, names in self.declared.items()}
        size, count = len(self.columns) - 1, len(self.rows)

        lower, upper, integer = np.zeros(size), np.full(size, np.inf), np.zeros(size, bool)
        lower[self._numbers(list(self.lower))] = list(self.lower.values())
        upper[self._numbers(list(self.upper))] = list(self.upper.values())
        binary = declared["binaries"]
        lower[binary], upper[binary] = np.maximum(lower[binary], 0), np.minimum(upper[binary], 1)
        integer[binary] = integer[declared["integers"]] = True

        objective = np.bincount(costly + 1, _coefficients(self.objective), size + 1).astype(float)
        lengths, row_lower, row_upper = np.array([row[1:] for row in self.rows]).reshape(-1, 3).T
        rows, values = np.repeat(np.arange(count), lengths.astype(int)), _coefficients(self.terms)
        is_entry = columns >= 0
        constants = np.bincount(rows[~is_entry], values[~is_entry], count)
        return FlatModel(
            sense=sense,
            constant=float(objective[0]),
            cost=objective[1:],
            hessian=hessian_of(size, left, right, [each[2] for each in self.products]),
            matrix=sparse((count, size), rows[is_entry], columns[is_entry], values[is_entry]),
            row_lower=_infinite_if_huge(row_lower) - constants,
            row_upper=_infinite_if_huge(row_upper) - constants,
            lower=_infinite_if_huge(lower),
            upper=_infinite_if_huge(upper),
            integer=integer,
            column_names=list(self.columns)[1:],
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


def _coefficients(terms: list[Term]) -> Array:
    signs = [term[0] for term in terms]
    known = {text: _sign(text) for text in set(signs)}
    sizes = np.array([float(term[1] or 1) for term in terms])
    return sizes * np.fromiter(map(known.__getitem__, signs), float, len(signs))


def _infinite_if_huge(bounds: Array) -> Array:
    return np.where(np.abs(bounds) >= INFINITY, np.copysign(np.inf, bounds), bounds)
