"""How kernels are declared and compiled. The annotations of an entry point are its signature."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import Annotated, Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import is_jitted
from numpy.typing import NDArray

from lshaped.kernels import cache, logger

Vector = Annotated[NDArray[np.float64], numba.float64[::1]]
Matrix = Annotated[NDArray[np.float64], numba.float64[:, ::1]]
Stack = Annotated[NDArray[np.float64], numba.float64[:, :, ::1]]
Ints = Annotated[NDArray[np.int64], numba.int64[::1]]
IntRows = Annotated[NDArray[np.int64], numba.int64[:, ::1]]
# Unsigned, which spares the inner loops a test for negative indices.
Links = Annotated[NDArray[np.uint32], numba.uint32[::1]]
Flags = Annotated[NDArray[np.int8], numba.int8[::1]]
FlagRows = Annotated[NDArray[np.int8], numba.int8[:, ::1]]

Function = TypeVar("Function", bound=Callable[..., Any])

signed: Any = np.int64  # for a link that takes part in arithmetic
_njit: Any = numba.njit

# Sums may be reordered for SIMD. Infinity and NaN keep their meaning.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract"}}
_INTERNAL = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def routine(function: Function) -> Function:
    """A part of a kernel. It may not allocate, and so pays for no reference counts."""
    return cast(Function, _njit(_nrt=False, **_OPTIONS, **_INTERNAL)(function))


def inlined(function: Function) -> Function:
    """A routine so short that a call would cost more than its body. Each use adds compile time."""
    return cast(Function, _njit(_nrt=False, forceinline=True, **_OPTIONS, **_INTERNAL)(function))


def allocating_routine(function: Function) -> Function:
    return cast(Function, _njit(_nrt=True, **_OPTIONS, **_INTERNAL)(function))


def entry_point(function: Function) -> Function:
    """A kernel that Python calls."""
    function.__qualname__ += cache.name_suffix(Path(inspect.getfile(function)).parent)
    kernel = _njit(no_cfunc_wrapper=True, **_OPTIONS)(function)
    with suppress(RuntimeError):  # no folder is writable, so each process compiles for itself
        kernel.enable_caching()
    return cast(Function, kernel)


def compile_entry_points(module: ModuleType) -> None:
    name = module.__name__.split(".")[2]
    with event.install_listener("numba:compile", _Announcer(name)):
        for kernel in vars(module).values():
            if is_jitted(kernel) and cache.NAME_MARK in kernel.py_func.__qualname__:
                parameters = inspect.signature(kernel.py_func).parameters.values()
                if not kernel.signatures:
                    kernel.compile(tuple(_numba_type(each.annotation) for each in parameters))
                kernel.disable_compile()


def _numba_type(annotation: Any) -> Any:
    if hasattr(annotation, "_fields"):
        members = [_numba_type(member) for member in annotation.__annotations__.values()]
        return numba.types.BaseTuple.from_types(members, annotation)
    if hasattr(annotation, "__metadata__"):
        return annotation.__metadata__[0]
    return numba.typeof(annotation())


class _Announcer(event.Listener):
    """Numba sends this event only when its cache has missed."""

    def __init__(self, name: str) -> None:
        self.name, self.announced = name, False

    def on_start(self, _: Any) -> None:
        if not self.announced:
            logger.info("Compiling the %s kernel. This happens once, and is not timed.", self.name)
            self.announced = True

    def on_end(self, _: Any) -> None:
        pass
