"""Two-stage problems written in cvxpy, compiled once into the arrays of a `Problem`."""

from lshaped.modelling.cvxpy.problem import CvxpyProblem, from_cvxpy

__all__ = ["CvxpyProblem", "from_cvxpy"]
