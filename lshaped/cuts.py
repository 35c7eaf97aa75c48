"""The public home of cut rules, which decide which cuts the master gets."""

from lshaped.cutting.rules import (
    ByBatch,
    CutRule,
    Lagrangian,
    NewCuts,
    Oracle,
    PaperCuts,
    Pareto,
    Strengthened,
)

__all__ = [
    "ByBatch",
    "CutRule",
    "Lagrangian",
    "NewCuts",
    "Oracle",
    "PaperCuts",
    "Pareto",
    "Strengthened",
]
