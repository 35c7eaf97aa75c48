"""Tables for people: plain text, Markdown and LaTeX. A user's text stays text in each."""

import re
from dataclasses import dataclass
from typing import Any

import pandas as pd

from experiments.metrics import SHIFT_SECONDS, by_variant
from lshaped.support.text import printable

# Birge and Tang (1993): (n, m, n1, m1, N) of each example, and its NFE, NOP and NIE.
PUBLISHED = {
    ("ex1", 8, 5, 6, 4, 16): (3, 3, 6),
    ("ex2", 36, 35, 28, 23, 32): (2, 3, 5),
    ("ex3", 60, 53, 70, 40, 64): (0, 10, 10),
}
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
    note: str = ""

    @property
    def rows(self) -> list[list[str]]:
        """The header first."""
        return [
            [*self.columns],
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
        return "\n".join([*lines, *(["", self.note] if self.note else [])])

    def markdown(self) -> str:
        rows = [[_markdown(cell) for cell in row] for row in self.rows]
        rows.insert(1, [":--" if name in self.left else "--:" for name in self.columns])
        return "".join(f"| {' | '.join(row)} |\n" for row in rows) + f"\n{self.note}\n"

    def latex(self) -> str:
        """A `tabular`, for a document that loads booktabs."""
        header, *body = (" & ".join(map(_latex, row)) + r" \\" for row in self.rows)
        alignment = "".join("l" if name in self.left else "r" for name in self.columns)
        notes = [f"% {line}" for line in self.note.splitlines()]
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


def _formatted(values: Any, style: str) -> list[str]:
    return ["" if pd.isna(value) else format(value, style) for value in values]


def paper_table(runs: pd.DataFrame) -> Table:
    """The table of the paper. A setting gets a column only where the runs differ in it."""
    columns = {"size": list(runs["size"])}
    columns |= {name: _formatted(runs[name], "d") for name in ("n", "m", "n1", "m1", "N")}
    for name, style in (
        ("method", ""),
        ("backend", ""),
        ("tol", "g"),
        ("rel_tol", "g"),
        ("seed", "d"),
    ):
        if runs[name].nunique() > 1:
            columns[name] = _formatted(runs[name], style)
    if runs.groupby("size").options.nunique().max() > 1:
        columns["options"] = list(runs.options)
    columns |= {name: _formatted(runs[name], "d") for name in ("NFE", "NOP", "NIE")}
    keys = (
        runs[["size", "n", "m", "n1", "m1", "N"]]
        .astype(object)
        .fillna(-1)
        .itertuples(index=False, name=None)
    )
    published = ["/".join(map(str, PUBLISHED.get(key, ()))) for key in keys]
    note = "CPU is in seconds. Error and speedup are against the extensive form."
    if any(published):
        columns["1993"] = published
        note += "\n1993 is the paper's NFE/NOP/NIE. The data differ: only its sizes were published."
    styles = {"CPU": ".4f", "RVT": ".1e", "objective": ".8g", "rel_error": ".0e", "speedup": ".2f"}
    columns |= {
        name.removeprefix("rel_"): _formatted(runs[name], style) for name, style in styles.items()
    }
    columns["status"] = list(runs.status)
    return Table(columns, frozenset({"size", "method", "backend", "options", "status"}), note)


def variants_table(runs: pd.DataFrame) -> Table:
    summary = by_variant(runs).sort_values("seconds")
    columns = {"method / backend": list(summary.index)}
    columns |= {name: _formatted(summary[name], "d") for name in ("runs", "solved", "iterations")}
    columns["seconds"] = _formatted(summary.seconds, ".4f")
    columns["over best"] = _formatted(summary.seconds / summary.seconds.min(), ".1f")
    note = f"Seconds is the geometric mean, shifted by {SHIFT_SECONDS:g} s. "
    note += "A failure is charged the time limit."
    return Table(columns, frozenset({"method / backend"}), note)
