"""A cut rule that lives outside the packages."""

from dataclasses import dataclass

import numpy as np

from lshaped.cuts import CutRule


@dataclass
class Deepest(CutRule):
    """Keep the master small: of each pass, take only the cuts that raise their θ the most."""

    share: float = 0.25

    def separate(self, point, oracle, search):
        new = oracle.visit(point)
        if not search.master.has_recourse:  # the first bound needs a cut for every θ
            return [new]
        rises = new.heights - search.master.thetas(point)[new.groups]
        count = max(1, round(self.share * oracle.groups))
        return [new.only(np.argsort(-rises)[:count])]
