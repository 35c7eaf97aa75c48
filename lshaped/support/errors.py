"""Misuse is an exception. Every outcome of a solve is a status instead."""


class InputError(ValueError):
    """The input is wrong. The message names the field, or the file and line."""


class BackendUnavailableError(InputError):
    """The requested library is not installed, or its licence does not cover the problem."""
