"""The L-shaped method for two-stage stochastic convex programs.

The names in `__all__` are the public interface. They load on first use, so that the command line
starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lshaped.errors import BackendUnavailableError, InputError
    from lshaped.model.problem import Problem, Stage
    from lshaped.modelling import from_cvxpy
    from lshaped.result import Iteration, Result, Status
    from lshaped.smps import read_smps, write_smps
    from lshaped.solver import solve

__version__ = "0.1.0"

_HOMES = {
    "errors": ("BackendUnavailableError", "InputError"),
    "model.problem": ("Problem", "Stage"),
    "modelling": ("from_cvxpy",),
    "result": ("Iteration", "Result", "Status"),
    "smps": ("read_smps", "write_smps"),
    "solver": ("solve",),
}

__all__ = [
    "BackendUnavailableError",
    "InputError",
    "Iteration",
    "Problem",
    "Result",
    "Stage",
    "Status",
    "from_cvxpy",
    "read_smps",
    "solve",
    "write_smps",
]


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            globals()[name] = value = getattr(import_module(f"lshaped.{home}"), name)
            return value
    raise AttributeError(f"module 'lshaped' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
