"""The options of a solve, validated once."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from lshaped.backends import BACKENDS, adapter
from lshaped.cutting.methods import Method
from lshaped.cutting.options import Options
from lshaped.cutting.starts.first_point import FIRST_POINTS
from lshaped.model.risk import RiskMeasure, as_risk
from lshaped.model.validation import require_count, require_nonnegative
from lshaped.routes.choice import ROUTES
from lshaped.routes.nested.choice import ROUTES as MULTISTAGE_ROUTES
from lshaped.solving.result import Iteration, Result
from lshaped.support.errors import InputError
from lshaped.support.threads import available_threads


def method_names() -> list[str]:
    """Those for two stages."""
    return [*ROUTES]


@dataclass(frozen=True)
class Settings:
    """See `solve` for the meaning of each field."""

    method: str | Method = "auto"
    backend: str = "auto"
    rel_tol: float = 1e-6
    abs_tol: float = 1e-6
    time_limit: float | None = None
    max_iterations: int | None = None
    threads: int | None = None
    groups: int | None = None
    verbose: bool = False
    callback: Callable[[Iteration], Any] | None = None
    risk: RiskMeasure | None = None
    checkpoint: str | os.PathLike[str] | None = None
    client: Any = None
    start: Result | None = None
    first_point: str = "auto"
    seed: int = 0

    def __post_init__(self) -> None:
        names = [*{**ROUTES, **MULTISTAGE_ROUTES}]
        if not isinstance(self.method, Method) and self.method not in names:
            raise InputError(f"method is {self.method!r}: choose one of {', '.join(names)}")
        if self.backend not in ("auto", *BACKENDS):
            raise InputError(
                f"backend is {self.backend!r}: choose one of auto, {', '.join(BACKENDS)}"
            )
        if self.backend != "auto":
            adapter(self.backend)
        for name in ("rel_tol", "abs_tol"):
            require_nonnegative(name, getattr(self, name))
        if self.time_limit is not None:
            require_nonnegative("time_limit", self.time_limit, finite=False)
        for name, least in (("max_iterations", 0), ("threads", 1), ("groups", 1)):
            if getattr(self, name) is not None:
                require_count(name, getattr(self, name), least)
        if not (self.callback is None or callable(self.callback)):
            raise InputError(f"callback must be a function of one record, not {self.callback!r}")
        require_count("seed", self.seed, 0)
        as_risk(self.risk)
        if not (isinstance(self.first_point, str) and self.first_point in FIRST_POINTS):
            raise InputError(
                f"first_point is {self.first_point!r}: choose one of {', '.join(FIRST_POINTS)}, "
                "or pass a plan as x0"
            )
        if not (self.checkpoint is None or isinstance(self.checkpoint, str | os.PathLike)):
            raise InputError(f"checkpoint must be the path of a file, not {self.checkpoint!r}")
        if not (self.client is None or hasattr(self.client, "scheduler_info")):
            raise InputError(f"client must be a dask.distributed.Client, not {self.client!r}")
        if not (self.start is None or isinstance(self.start, Result)):
            raise InputError(
                f"start must be the Result of an earlier solve, not {type(self.start).__name__}: "
                "pass a plan as x0"
            )
        for name in ("checkpoint", "client"):
            if self.method == "extensive" and getattr(self, name) is not None:
                raise InputError(
                    f"{name} needs a decomposition: method {self.method!r} is one solve"
                )

    @property
    def thread_count(self) -> int:
        return int(self.threads or available_threads())

    @property
    def needs_iterations(self) -> str | None:
        """The name of a given option that a library's one solve cannot honour."""
        names = ("callback", "max_iterations", "checkpoint", "client")
        return next((name for name in names if getattr(self, name) is not None), None)

    def options(self) -> Options:
        return Options(
            method=self.method,
            backend=self.backend,
            threads=self.thread_count,
            groups=self.groups,
            first_point=self.first_point,
            risk=as_risk(self.risk),
            client=self.client,
        )
