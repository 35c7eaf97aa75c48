"""Which of the core's integer columns stay integer."""

from typing import Literal

import numpy as np

from lshaped.model.data import Mask
from lshaped.smps.core import Core
from lshaped.smps.time import Split
from lshaped.support.errors import InputError

Relax = bool | Literal["recourse"]


def require_relax(relax: Relax) -> None:
    if relax not in (False, True, None, "recourse"):
        raise InputError(f"relax is {relax!r}: choose False, True or 'recourse'")


def integer_columns(core: Core, split: Split, relax: Relax) -> Mask:
    integer = np.zeros(len(core.columns), bool)
    integer[list(core.integer)] = True
    if relax == "recourse":
        return integer & ~split.second_columns
    if relax:
        return np.zeros_like(integer)
    for column, line in core.integer.items():
        if split.second_columns[column]:
            raise line.error(
                f"the second-stage column {list(core.columns)[column]!r} is integer, and cuts are "
                "not valid for integer recourse. Pass --relax-recourse (relax='recourse') to make "
                "the second stage continuous, or --relax (relax=True) to make both so"
            )
    return integer
