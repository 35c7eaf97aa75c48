"""Tables, figures and a page for any sweeps. `plot` gives the figures to a Python program."""

from experiments.report.figures import plot

__all__ = ["plot"]
