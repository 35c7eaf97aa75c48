"""SMPS files: a core in MPS format, a time file that splits it, and a stoch file."""

from lshaped.smps.reader import read_distribution, read_smps
from lshaped.smps.writer import write_smps

__all__ = ["read_distribution", "read_smps", "write_smps"]
