"""The public home of cut rules, which decide which cuts the master gets."""

from lshaped.cutting.rules import ByBatch, CutRule, NewCuts, Oracle, PaperCuts, Pareto

__all__ = ["ByBatch", "CutRule", "NewCuts", "Oracle", "PaperCuts", "Pareto"]
