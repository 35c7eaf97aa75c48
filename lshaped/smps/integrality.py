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
    if relax:
        integer &= (split.columns == 0) & (relax == "recourse")
    if split.n_stages > 2 and integer.any():
        column = int(integer.argmax())
        raise core.integer[column].error(
            f"the column {list(core.columns)[column]!r} is integer, which only a problem of two "
            f"stages may have, and this has {split.n_stages}. Pass --relax (relax=True) to make "
            "it continuous"
        )
    return integer
