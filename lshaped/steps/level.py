"""The level method of Lemaréchal, Nemirovskii and Nesterov."""

import math
from dataclasses import dataclass

from lshaped.master.search import Search
from lshaped.model.data import Array
from lshaped.steps.plain import Plain


@dataclass
class Level(Plain):
    """Go to the nearest point at which the model promises about `depth` of the gap.

    A proximal step is the projection onto the level set that it ends on. So a search over its
    weight finds the projection, with no quadratic constraint even for a quadratic first stage.
    """

    depth: float = 0.4
    weight: float = 0.0

    def propose(self, search: Search) -> Array | None:
        lowest = search.prove_bound()
        if lowest is None or search.converged:
            return super().propose(search)
        self.predicted, wanted = 0.0, self.depth * search.gap
        self.weight = self.weight or wanted / search.length**2
        too_light, too_heavy = 0.0, math.inf
        for _ in range(12):
            metric = self.weight / search.units**2
            reply = search.master.minimize(search.best, 1e-3 * wanted, metric=metric)
            if reply is None:
                break
            ratio = (search.upper - search.master.value(reply.point)) / wanted
            if 0.5 <= ratio <= 1.5:
                return reply.point
            too_light, too_heavy = (
                (self.weight, too_heavy) if ratio > 1 else (too_light, self.weight)
            )
            if too_light > 0 and too_heavy < math.inf:
                self.weight = math.sqrt(too_light * too_heavy)
            else:
                self.weight *= 5 if ratio > 1 else 0.2
        self.weight = 0.0
        return super().propose(search)
