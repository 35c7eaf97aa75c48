"""Numba kernels. Importing this package is free: `load` imports Numba and compiles on demand."""

import logging
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from lshaped.kernels import cache
from lshaped.support.clock import clocks_paused
from lshaped.support.threads import available_threads

LANES = 4  # scenarios that the interior-point kernels work on at once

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
            _compile_or_load(module)
            _loaded[name] = module
    return _loaded[name]


def _compile_or_load(module: ModuleType) -> None:
    """A damaged file in the cache can raise anything. A fault of the kernel's own will recur."""
    from numba.extending import is_jitted

    from lshaped.kernels.jit import compile_entry_points

    try:
        compile_entry_points(module)
    except Exception:
        for kernel in filter(is_jitted, vars(module).values()):
            if not kernel.signatures:
                kernel.recompile()  # with nothing compiled, this only empties its cache
        compile_entry_points(module)


def are_compiled(folder: str) -> bool:
    """Whether the kernels of a folder, such as "linear", load without a wait for the compiler."""
    return all(name in _loaded or cache.holds(name) for name in cache.kernel_names(folder))


def compile_all() -> None:
    """Compile every kernel that is not in the cache yet, and load them all."""
    missing = [name for name in cache.kernel_names() if not (name in _loaded or cache.holds(name))]
    if len(missing) > 1 and available_threads() > 1 and cache.is_writable():
        logger.info("Compiling %d kernels. This happens once, and is not timed.", len(missing))
        with clocks_paused(), ThreadPoolExecutor(available_threads()) as pool:
            pool.map(_compile_in_a_process, missing)
    for name in cache.kernel_names():
        load(name)


def _compile_in_a_process(name: str) -> None:
    """Numba compiles on one thread. If this fails, `load` compiles again and shows the cause."""
    script = "import sys; sys.path[0] = sys.argv[1]; import lshaped.kernels as kernels; "
    script += "kernels.load(sys.argv[2])"
    root = str(Path(__file__).parents[2])
    subprocess.run([sys.executable, "-c", script, root, name], capture_output=True, check=False)
