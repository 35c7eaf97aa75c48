"""linopy models with a scenario dimension, such as PyPSA's. linopy is imported only when used."""

from lshaped.modelling.linopy.problem import from_linopy

__all__ = ["from_linopy"]
