"""Small tables of text, for a terminal or a notebook. Neither obeys what a user's names say."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape

from lshaped.support.text import printable

# These classes keep Jupyter from typesetting what lies between two dollar signs.
_FRAME = (
    '<div class="tex2jax_ignore mathjax_ignore" '
    'style="display: flex; flex-wrap: wrap; gap: 1em 2.5em; align-items: flex-start">{}</div>'
)


@dataclass(frozen=True)
class Table:
    """The first heading is the title, and the first cell of each row is its label."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str]] = ()
    note: str = ""
    holds_numbers: bool = True  # they are aligned to the right

    def __str__(self) -> str:
        rows = [[f"  {label}", *cells] for label, *cells in self.rows]
        lines = [[*map(printable, line)] for line in (self.headings, *rows)]
        widths = [
            max(len(line[k]) for line in lines if len(line) > max(k, 1))
            for k in range(len(rows[0]) if rows else 0)
        ]
        pad = str.rjust if self.holds_numbers else str.ljust
        text = [
            "  ".join([line[0].ljust(widths[0]), *map(pad, line[1:], widths[1:])]).rstrip()
            if rows
            else line[0]
            for line in lines
        ]
        return "\n".join([*text, f"  {printable(self.note)}"] if self.note else text)

    def html(self) -> str:
        headings = self.headings if self.rows else self.headings[:1]
        width = len(self.rows[0]) if self.rows else 1
        head = self._html_row("th", [*headings, *[""] * (width - len(headings))])
        body = "".join(self._html_row("td", row) for row in self.rows)
        if self.note:
            note = f"<em>{escape(printable(self.note))}</em>"
            body += f'<tr><td colspan="{width}" style="text-align: left">{note}</td></tr>'
        return f'<table style="margin: 0"><thead>{head}</thead><tbody>{body}</tbody></table>'

    def _html_row(self, tag: str, cells: Sequence[str]) -> str:
        sides = ["left", *["right" if self.holds_numbers else "left"] * (len(cells) - 1)]
        joined = "".join(
            f'<{tag} style="text-align: {side}">{escape(printable(cell))}</{tag}>'
            for cell, side in zip(cells, sides, strict=True)
        )
        return f"<tr>{joined}</tr>"


def as_plain_text(tables: Iterable[Table]) -> str:
    return "\n\n".join(map(str, tables))


def as_html(tables: Iterable[Table]) -> str:
    """Side by side, as far as they fit."""
    return _FRAME.format("".join(table.html() for table in tables))
