"""What a decomposition is asked."""

from dataclasses import dataclass
from typing import Any

from lshaped.cutting.methods import Method
from lshaped.model.risk import CVaR


@dataclass(frozen=True)
class Options:
    """See `solve` for the meaning of each field. `abs_tol` is in the user's units."""

    method: str | Method = "auto"
    backend: str = "auto"
    rel_tol: float = 1e-6
    abs_tol: float = 1e-6
    threads: int = 1
    groups: int | None = None
    risk: CVaR | None = None
    client: Any = None
    compiled_master: bool = True  # False leaves every master to a library
