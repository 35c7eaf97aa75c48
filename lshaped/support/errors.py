"""Misuse is an exception. Every outcome of a solve is a status instead."""

import re

_LONGEST = 300  # characters of a word in a message, which may quote a user's file
_ENDS = 80  # characters that are kept at each end of what is longer
_LONG_WORD = re.compile(rf"(?<!\S)\S{{{_LONGEST},}}")


def shortened(text: str) -> str:
    return text if len(text) < _LONGEST else f"{text[:_ENDS]}…{text[-_ENDS:]}"


class InputError(ValueError):
    """The input is wrong. The message names the field, or the file and line."""

    def __init__(self, message: object = "") -> None:
        super().__init__(_LONG_WORD.sub(lambda word: shortened(word[0]), str(message)))


class NotApplicableError(InputError):
    """The problem is sound, but what was asked for cannot take it. A sweep skips such a run."""


class BackendUnavailableError(NotApplicableError):
    """The requested library is not installed, or its licence does not cover the problem."""
