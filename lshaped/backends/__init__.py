"""One adapter for each solver library. To add one, write its file and a line in `BACKENDS`."""

from importlib import import_module

from lshaped.backends.program import Backend
from lshaped.support.errors import BackendUnavailableError

# name: (adapter, what to install)
BACKENDS = {
    "highs": ("lshaped.backends.highs:Highs", "highspy"),
    "osqp": ("lshaped.backends.osqp:Osqp", "osqp"),
    "clarabel": ("lshaped.backends.clarabel:Clarabel", "clarabel"),
    "piqp": ("lshaped.backends.piqp:Piqp", "piqp"),
    "gurobi": ("lshaped.backends.gurobi:Gurobi", "gurobipy"),
}


def adapter(name: str) -> type[Backend]:
    """Import a library on first use."""
    path, package = BACKENDS[name]
    module, _, attribute = path.partition(":")
    try:
        return getattr(import_module(module), attribute)
    except ImportError as error:
        message = f"backend {name!r} is not installed: run `pip install {package}` ({error})"
        raise BackendUnavailableError(message) from None


def require_cones(name: str) -> None:
    if name != "auto" and not adapter(name).takes_cones:
        raise BackendUnavailableError(f"backend {name!r} takes no cones: choose auto or clarabel")
