"""Pyomo models, one for each scenario. Pyomo is imported only when one is read."""

from lshaped.modelling.pyomo.problem import from_pyomo

__all__ = ["from_pyomo"]
