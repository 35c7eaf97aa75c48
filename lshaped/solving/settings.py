"""The options of a solve, validated once."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from lshaped.backends import BACKENDS, adapter
from lshaped.cutting.methods import METHODS, Method
from lshaped.cutting.options import Options
from lshaped.model.risk import CVaR
from lshaped.model.validation import require_count, require_nonnegative
from lshaped.solving.result import Iteration, Result
from lshaped.support.errors import InputError
from lshaped.support.threads import available_threads

_WITHOUT_CUTS = ("extensive", "interior_point")  # methods that are not the L-shaped loop


def method_names() -> list[str]:
    return ["auto", *METHODS, *_WITHOUT_CUTS]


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
    risk: CVaR | None = None
    checkpoint: str | os.PathLike[str] | None = None
    client: Any = None
    start: Result | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.method, Method) and self.method not in method_names():
            raise InputError(
                f"method is {self.method!r}: choose one of {', '.join(method_names())}"
            )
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
        if not (self.risk is None or isinstance(self.risk, CVaR)):
            raise InputError(f"risk must be CVaR(alpha, weight) or None, not {self.risk!r}")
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
            if self.method in _WITHOUT_CUTS and getattr(self, name) is not None:
                raise InputError(
                    f"{name} needs a decomposition: method {self.method!r} is one solve"
                )

    @property
    def thread_count(self) -> int:
        return int(self.threads or available_threads())

    def loop_options(self) -> Options:
        return Options(
            method=self.method,
            backend=self.backend,
            rel_tol=self.rel_tol,
            abs_tol=self.abs_tol,
            threads=self.thread_count,
            groups=self.groups,
            risk=self.risk,
            client=self.client,
        )
