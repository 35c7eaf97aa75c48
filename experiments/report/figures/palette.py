"""A colour and a marker for each solver of a comparison."""

import itertools
import math
from collections.abc import Collection, Iterable
from typing import Any

from matplotlib.colors import to_rgb
from matplotlib.lines import Line2D

from experiments.glossary import BASELINE

# The colours are Okabe and Ito's and Paul Tol's, which were chosen for colour-blind readers.
# Each has its own marker, so the figures also work in grey, and the methods that usually take it.
_LOOKS: dict[tuple[str, str], tuple[str, ...]] = {
    ("#0072B2", "o"): ("auto",),
    ("#D55E00", "^"): ("paper", "dual_decomposition"),
    ("#009E73", "D"): ("level", "integer_lshaped", "nested"),
    ("#E69F00", "P"): ("trust_region", "sddp"),
    ("#56B4E9", "v"): ("multicut",),
    ("#CC79A7", "p"): ("interior_point",),
    ("#882255", "X"): ("in_out",),
    ("#332288", "<"): ("pareto",),
    ("#777777", ">"): ("batch",),
    ("#999933", "d"): ("newton", "scip_benders"),
}
_LINES = ("-", "-.", ":")  # for solvers beyond the number of colours
_FADED, _BOLD = {"alpha": 0.55}, {"linewidth": 2.6, "markersize": 7.0, "zorder": 5}


class Palette:
    """A built-in method keeps its usual look, and any other takes the one least like the rest."""

    def __init__(self, solvers: Iterable[str], highlighted: Collection[str] = ()) -> None:
        names = [name for name in dict.fromkeys(solvers) if name != BASELINE]
        usual = {}
        for look, methods in _LOOKS.items():
            if owner := next((name for name in methods if name in names), None):
                usual[owner] = look
        self._highlighted = highlighted
        self._looks = {name: (*look, "-") for name, look in usual.items()}
        self._looks[BASELINE] = ("#000000", "s", "--")
        lines = itertools.cycle(_LINES)
        free = [look for look in _LOOKS if look not in usual.values()]
        line = next(lines)
        for name in names:
            if name in usual:
                continue
            if not free:
                line, free = next(lines), [*_LOOKS]
            look = max(free, key=lambda each: self._distance_from_the_rest(each[0]))
            free.remove(look)
            self._looks[name] = (*look, line)

    def including(self, solvers: Iterable[str]) -> "Palette":
        return Palette([*self._looks, *solvers], self._highlighted)

    def look(self, solver: str) -> dict[str, Any]:
        look = dict(zip(("color", "marker", "linestyle"), self._looks[solver], strict=True))
        if not self._highlighted:
            return look
        return look | (_BOLD if solver in self._highlighted else _FADED)

    def handles(self, solvers: Iterable[str]) -> dict[str, Line2D]:
        return {name: Line2D([], [], **self.look(name)) for name in solvers}

    def _distance_from_the_rest(self, colour: str) -> float:
        taken = ["white", *(look[0] for look in self._looks.values())]
        return min(math.dist(to_rgb(colour), to_rgb(other)) for other in taken)
