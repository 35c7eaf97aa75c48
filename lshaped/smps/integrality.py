"""Which of the core's integer columns stay integer."""

from typing import Any, Literal

import numpy as np

from lshaped.model.data import Mask
from lshaped.smps.core import Core
from lshaped.smps.time import Split
from lshaped.support.errors import InputError

Relax = bool | Literal["recourse"]


def require_options(sense: str | None, relax: Relax) -> None:
    """Those that every reader of files has."""
    if sense not in (None, "min", "max"):
        raise InputError(f"sense is {sense!r}: choose 'min', 'max', or None for the file's own")
    if relax not in (False, True, None, "recourse"):
        raise InputError(f"relax is {relax!r}: choose False, True or 'recourse'")


def relaxed(integer: Mask, relax: Relax, first: Any) -> Mask:
    """The columns that stay integer. `first` picks those of the first stage."""
    kept = np.full(len(integer), not relax)
    kept[first] |= relax == "recourse"
    return integer & kept


def integer_columns(core: Core, split: Split, relax: Relax) -> Mask:
    integer = relaxed(core.integer_mask(), relax, split.columns == 0)
    if split.n_stages > 2 and integer.any():
        column = int(integer.argmax())
        raise core.integer[column].error(
            f"the column {list(core.columns)[column]!r} is integer, which only a problem of two "
            f"stages may have, and this has {split.n_stages}. Pass --relax (relax=True) to make "
            "it continuous"
        )
    return integer
