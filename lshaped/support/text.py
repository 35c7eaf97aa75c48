"""Text for a terminal."""

import io
import sys


def tolerate_narrow_encodings() -> None:
    """For commands: escape what the output's encoding lacks, in place of a crash."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def printable(text: str) -> str:
    """Show a user's control characters, so that a terminal does not obey them."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def aligned(lines: dict[str, str]) -> str:
    width = max(map(len, lines), default=0)
    return "\n".join(f"{label:<{width}}  {text}" for label, text in lines.items())
