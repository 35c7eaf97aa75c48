"""Numba kernels. Importing this package is free: `load` imports Numba and compiles on demand."""

import logging
import threading
from importlib import import_module
from typing import Any

from lshaped.support.clock import clocks_paused

logger = logging.getLogger("lshaped")
_loaded: dict[str, Any] = {}
_lock = threading.Lock()


def loaded() -> list[str]:
    return [*_loaded]


def load(name: str) -> Any:
    """The module `lshaped.kernels.<name>`, with its entry points compiled or cached."""
    if name not in _loaded:
        with _lock, clocks_paused():
            module = import_module(f"lshaped.kernels.{name}")
            import_module("lshaped.kernels.jit").compile_entry_points(module)
            _loaded[name] = module
    return _loaded[name]
