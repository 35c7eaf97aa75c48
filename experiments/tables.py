"""Tables for people: plain text, Markdown and LaTeX. A user's text stays text in each."""

import math
import re
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from lshaped.support.text import printable

_TERMINAL_WIDTH = 100
_LATEX = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
}


@dataclass(frozen=True)
class Table:
    columns: dict[str, list[str]]
    left: frozenset[str]  # the columns of text; the others are numbers
    notes: tuple[str, ...] = ()  # paragraphs that go under it

    @property
    def rows(self) -> list[list[str]]:
        """The header first."""
        return [
            [*map(printable, self.columns)],
            *([*map(printable, row)] for row in zip(*self.columns.values(), strict=True)),
        ]

    def text(self) -> str:
        rows = self.rows
        widths = [max(len(cell) for cell in column) for column in zip(*rows, strict=True)]
        pads = [str.ljust if name in self.left else str.rjust for name in self.columns]
        lines = [
            "  ".join(
                pad(cell, width) for cell, pad, width in zip(row, pads, widths, strict=True)
            ).rstrip()
            for row in rows
        ]
        notes = [textwrap.fill(printable(note), _TERMINAL_WIDTH) for note in self.notes]
        return "\n".join([*lines, *([""] if notes else []), *notes])

    def markdown(self) -> str:
        rows = [[_markdown(cell) for cell in row] for row in self.rows]
        rows.insert(1, [":--" if name in self.left else "--:" for name in self.columns])
        notes = "".join(f"\n{_markdown(printable(note))}\n" for note in self.notes)
        return "".join(f"| {' | '.join(row)} |\n" for row in rows) + notes

    def latex(self) -> str:
        """A `tabular`, for a document that loads booktabs."""
        header, *body = (" & ".join(map(_latex, row)) + r" \\" for row in self.rows)
        alignment = "".join("l" if name in self.left else "r" for name in self.columns)
        notes = [f"% {_latex(printable(note))}" for note in self.notes]
        lines = [rf"\begin{{tabular}}{{{alignment}}}", r"\toprule", header, r"\midrule", *body]
        return "\n".join([*notes, *lines, r"\bottomrule", r"\end{tabular}", ""])


def _markdown(text: str) -> str:
    escaped = re.sub(r"([\\`*_\[\]|~$])", r"\\\1", text)
    return escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def _latex(text: str) -> str:
    """pdfLaTeX stops at most characters beyond Latin-1, so those are written as their codes."""
    known = "".join(
        c
        if c.isascii() or (c.isalpha() and c in "àáâãäåçèéêëìíîïñòóôõöøùúûüýßÄÅÉÖØÜ")
        else f"U+{ord(c):04X}"
        for c in text
    )
    return "".join(_LATEX.get(character, character) for character in known)


def gap_in_words(gap: float) -> str:
    """A relative gap."""
    if not math.isfinite(gap):
        return "no proven gap"
    if gap < 1e-5:
        return f"gap {gap:.0e}"
    return f"gap {gap:.0%}" if gap >= 0.1 else f"gap {100 * gap:.2g}%"


def formatted(values: Iterable[Any], style: str) -> list[str]:
    """The cells of a column, which are empty where a value is missing."""
    return ["" if pd.isna(value) else format(value, style) for value in values]
