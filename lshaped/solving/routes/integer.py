"""The routes for a first stage with whole variables."""

from lshaped.solving.run import Run
from lshaped.support.errors import InputError


def solve_integer(run: Run) -> None:
    raise InputError("the first stage has integer variables, which no method here solves")
