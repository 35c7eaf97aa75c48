"""What a cut rule is, and the paper's own."""

from dataclasses import dataclass

import numpy as np

from lshaped.cutting.oracle import Oracle
from lshaped.cutting.pool import NewCuts
from lshaped.cutting.search import Search
from lshaped.model.data import Array, Indices


@dataclass
class CutRule:
    """The usual rule: visit every scenario, and take a cut for each group. Derive yours from it.

    A rule makes one promise, on which the lower bound rests: **its cuts are valid**. An
    optimality cut for θ_g is nowhere above Σ p_s Q_s over that θ's scenarios, and a feasibility
    cut removes no x that suits them all. `lshaped.check_cuts` tests this. The upper bound needs
    no promise, since the oracle keeps its own record of the passes that were complete.
    """

    batches: int = 1  # the runs of groups that `oracle.visit` can take one at a time
    feasibility_cuts: int = 32  # the most that one pass gives
    least_violation: bool = False  # take them from the paper's problem (13), not from Farkas rays

    def partition(self, groups: int) -> Indices:
        """The number of each group's θ. To aggregate, let groups share one, and sum their cuts."""
        return np.arange(groups)

    def separate(self, point: Array, oracle: Oracle, search: Search) -> list[NewCuts]:
        """The cuts for this iteration. They should cut off the point, unless it is optimal."""
        return [oracle.visit(point)]

    def prune(self, search: Search) -> None:
        """Called when the best point has improved, which is when cuts can safely be dropped."""
        search.master.drop_idle_cuts(search.best)


@dataclass
class PaperCuts(CutRule):
    """Algorithm 1: one feasibility cut a pass, from problem (13), and every cut is kept."""

    feasibility_cuts: int = 1
    least_violation: bool = True

    def prune(self, search: Search) -> None:
        pass
