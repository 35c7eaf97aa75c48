"""A whole extensive form in one file, taken apart into its first stage and its scenarios."""

from lshaped.modelling.extensive.reader import read_extensive

__all__ = ["read_extensive"]
