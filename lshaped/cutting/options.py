"""The options of a solve that its routes see."""

from dataclasses import dataclass
from typing import Any

from lshaped.cutting.methods import Method
from lshaped.model.risk import EXPECTATION, Risk


@dataclass(frozen=True)
class Options:
    """See `solve` for the meaning of each field."""

    method: str | Method = "auto"
    backend: str = "auto"
    threads: int = 1
    groups: int | None = None
    first_point: str = "auto"
    risk: Risk = EXPECTATION
    client: Any = None
