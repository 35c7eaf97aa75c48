"""Decomposition for stochastic convex programs, with proven bounds.

The names in `__all__` are the public interface. They load on first use, so that the command line
starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lshaped.analysis.evaluation import Evaluation, evaluate
    from lshaped.analysis.plots import plot_convergence, plot_costs, plot_fan
    from lshaped.analysis.sampled_bounds import Estimate, saa
    from lshaped.analysis.solution import Solution, solution
    from lshaped.analysis.value import Analysis, analyze
    from lshaped.cutting.methods import Method
    from lshaped.model.multistage import Multistage
    from lshaped.model.problem import Problem, Stage
    from lshaped.model.risk import CVaR, RiskMeasure
    from lshaped.modelling.cvxpy import from_cvxpy
    from lshaped.modelling.extensive import read_extensive
    from lshaped.modelling.linopy import from_linopy
    from lshaped.modelling.pyomo import from_pyomo
    from lshaped.modelling.samples import Sample, Sampler
    from lshaped.modelling.scenario_folder import read_scenarios
    from lshaped.routes.nested.policy import Policy, load_policy
    from lshaped.smps import read_distribution, read_smps, write_smps
    from lshaped.solving.cut_check import check_cuts
    from lshaped.solving.result import Iteration, Result
    from lshaped.solving.solve import solve
    from lshaped.support.errors import BackendUnavailableError, InputError
    from lshaped.support.status import Status

__version__ = "0.3.0"

_HOMES = {
    "analysis.evaluation": ("Evaluation", "evaluate"),
    "analysis.plots": ("plot_convergence", "plot_costs", "plot_fan"),
    "analysis.sampled_bounds": ("Estimate", "saa"),
    "analysis.solution": ("Solution", "solution"),
    "analysis.value": ("Analysis", "analyze"),
    "cutting.methods": ("Method",),
    "model.multistage": ("Multistage",),
    "model.problem": ("Problem", "Stage"),
    "model.risk": ("CVaR", "RiskMeasure"),
    "modelling.cvxpy": ("from_cvxpy",),
    "modelling.extensive": ("read_extensive",),
    "modelling.linopy": ("from_linopy",),
    "modelling.pyomo": ("from_pyomo",),
    "modelling.samples": ("Sample", "Sampler"),
    "modelling.scenario_folder": ("read_scenarios",),
    "routes.nested.policy": ("Policy", "load_policy"),
    "smps": ("read_distribution", "read_smps", "write_smps"),
    "solving.cut_check": ("check_cuts",),
    "solving.result": ("Iteration", "Result"),
    "solving.solve": ("solve",),
    "support.errors": ("BackendUnavailableError", "InputError"),
    "support.status": ("Status",),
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
    "Multistage",
    "Policy",
    "Problem",
    "Result",
    "RiskMeasure",
    "Sample",
    "Sampler",
    "Solution",
    "Stage",
    "Status",
    "analyze",
    "check_cuts",
    "evaluate",
    "from_cvxpy",
    "from_linopy",
    "from_pyomo",
    "load_policy",
    "plot_convergence",
    "plot_costs",
    "plot_fan",
    "read_distribution",
    "read_extensive",
    "read_scenarios",
    "read_smps",
    "saa",
    "solution",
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
