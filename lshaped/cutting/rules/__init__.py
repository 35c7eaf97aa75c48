"""Cut rules decide which scenarios a pass visits, and which cuts the master gets."""

from lshaped.cutting.oracle import Oracle
from lshaped.cutting.pool import NewCuts
from lshaped.cutting.rules.base import CutRule, PaperCuts
from lshaped.cutting.rules.batch import ByBatch
from lshaped.cutting.rules.lagrangian import Lagrangian, Strengthened
from lshaped.cutting.rules.pareto import Pareto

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
