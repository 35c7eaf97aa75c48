"""The L-shaped method for two-stage stochastic convex programs.

The names in `__all__` are the public interface. They load on first use, so that the command line
starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lshaped.analysis.evaluation import Evaluation, evaluate
    from lshaped.analysis.plots import plot_convergence, plot_costs
    from lshaped.analysis.sampled_bounds import Estimate, saa
    from lshaped.analysis.value import Analysis, analyze
    from lshaped.errors import BackendUnavailableError, InputError
    from lshaped.methods import Method
    from lshaped.model.problem import Problem, Stage
    from lshaped.model.risk import CVaR
    from lshaped.modelling import from_cvxpy
    from lshaped.result import Iteration, Result, Status
    from lshaped.samples import Sample, Sampler
    from lshaped.smps import read_distribution, read_smps, write_smps
    from lshaped.solver import solve

__version__ = "0.1.0"

_HOMES = {
    "analysis.evaluation": ("Evaluation", "evaluate"),
    "analysis.plots": ("plot_convergence", "plot_costs"),
    "analysis.sampled_bounds": ("Estimate", "saa"),
    "analysis.value": ("Analysis", "analyze"),
    "errors": ("BackendUnavailableError", "InputError"),
    "methods": ("Method",),
    "model.problem": ("Problem", "Stage"),
    "model.risk": ("CVaR",),
    "modelling": ("from_cvxpy",),
    "result": ("Iteration", "Result", "Status"),
    "samples": ("Sample", "Sampler"),
    "smps": ("read_distribution", "read_smps", "write_smps"),
    "solver": ("solve",),
}

__all__ = [
    "Analysis",
    "BackendUnavailableError",
    "CVaR",
    "Estimate",
    "Evaluation",
    "InputError",
    "Iteration",
    "Method",
    "Problem",
    "Result",
    "Sample",
    "Sampler",
    "Stage",
    "Status",
    "analyze",
    "evaluate",
    "from_cvxpy",
    "plot_convergence",
    "plot_costs",
    "read_distribution",
    "read_smps",
    "saa",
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
