"""Numbers as spreadsheets write them, with a decimal point or a decimal comma."""

import re

from lshaped.support.errors import InputError

_SPACERS = " \u00a0\u202f\u2009'’"  # between groups of three digits


def _pattern(mark: str, grouping: str) -> re.Pattern[str]:
    whole = rf"(\d+|[1-9]\d{{0,2}}([{grouping}{_SPACERS}]\d{{3}})+)"
    return re.compile(rf"[-+]?({whole}([{mark}]\d*)?|[{mark}]\d+)([eE][-+]?\d+)?", re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def is_numeral(cell: str) -> bool:
    return bool(_readings(cell))


def decimal_mark(cells: list[str], delimiter: str) -> str | None:
    """The one that the cells show, as 0,5 does and 1,500 does not. None if they leave it open."""
    readings = [_readings(cell) for cell in cells]
    shown = {mark for each in readings if len(each) == 1 for mark in each}
    if shown:
        return shown.pop() if len(shown) == 1 else None
    # A spreadsheet puts semicolons between its cells just where it has the decimal comma.
    usual, other = {",": (".", ","), ";": (",", ".")}.get(delimiter, (None, ""))
    return None if any(other in cell for cell in cells) else usual


def to_number(cell: str, mark: str | None, subject: str) -> float:
    """`subject` starts the message, if the cell is no number or could be either of two."""
    readings = _readings(cell)
    if not readings:
        fault = f"{cell.strip()!r}, which is not a number" if cell.strip() else "missing"
        raise InputError(f"{subject} is {fault}")
    if mark is not None:
        return readings[mark]
    values = sorted(set(readings.values()), key=abs)
    if len(values) > 1:
        raise InputError(
            f"{subject} is {cell.strip()}, which may mean {values[0]:g} or {values[1]:g}: "
            "save the numbers with no thousands separator, and with four decimals or more"
        )
    return values[0]


def _readings(cell: str) -> dict[str, float]:
    """Its value under each decimal mark with which it is a number."""
    text = cell.strip().removeprefix("'").replace("−", "-")
    return {
        mark: float(re.sub(rf"[^-+\deE{mark}]", "", text).replace(",", "."))
        for mark, pattern in _PATTERNS.items()
        if pattern.fullmatch(text)
    }
