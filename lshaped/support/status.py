"""How a solve ended."""

from enum import StrEnum


class Status(StrEnum):
    """How a solve ended. Each member equals its name in lower case, such as "optimal"."""

    OPTIMAL = "optimal"
    CONVERGED = "converged"  # of SDDP: the gap is open, but the bound agrees with simulation
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    TIME_LIMIT = "time_limit"
    ITERATION_LIMIT = "iteration_limit"
    INTERRUPTED = "interrupted"
    NUMERICAL_ERROR = "numerical_error"


def status_in_words(status: str, message: str) -> str:
    return f"{status}: {message}" if message else str(status)
