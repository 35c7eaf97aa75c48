"""`lshaped-compare`: what got better and worse between two tables, or two versions of the code."""

from experiments.compare.command import main

__all__ = ["main"]
