"""A whole model for each scenario of a tree, as mpi-sppy has them, joined into a `Multistage`.

`table` lines the scenarios' models up, `timing` gives each row and cost the stage in which it is
known, and `joining` cuts the table into stages.
"""

from lshaped.modelling.trees.joining import Tree, joined
from lshaped.modelling.trees.table import TreeScenario

__all__ = ["Tree", "TreeScenario", "joined"]
