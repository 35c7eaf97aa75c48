"""Cut rules decide which scenarios a pass visits, and which cuts the master gets."""

from lshaped.cuts.base import CutRule, PaperCuts
from lshaped.cuts.batch import ByBatch
from lshaped.cuts.oracle import Oracle
from lshaped.cuts.pareto import Pareto
from lshaped.master.cuts import NewCuts

__all__ = ["ByBatch", "CutRule", "NewCuts", "Oracle", "PaperCuts", "Pareto"]
