"""`check_cuts`: test a cut rule's promise at many more points than a solve would visit."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lshaped.cutting.methods import METHODS, Method
from lshaped.cutting.rules import CutRule, NewCuts, Oracle
from lshaped.cutting.search import Search
from lshaped.model.data import Array, Indices
from lshaped.model.multistage import Multistage
from lshaped.model.problem import Problem, require_problem
from lshaped.model.validation import require_count
from lshaped.solving.solve import solve
from lshaped.support.errors import InputError

# A wrong slope shows near the cut's own point, and a wrong extrapolation far from it. So a probe
# goes a share of the way to its target that is drawn evenly from this many decades below 1.
_DECADES = 3


@dataclass
class CutCheck:
    """How much a check saw. It found no fault, or it would have raised."""

    cuts: int = 0  # that the rule gave
    points: int = 0  # feasible ones, at which Q was compared with the cuts so far


def check_cuts(
    problem: Problem,
    method: str | Method,
    *,
    probes: int = 8,
    max_iterations: int = 30,
    seed: int = 0,
    **options: Any,
) -> CutCheck:
    """Run a method, and compare its cuts with Q at `probes` random points in each iteration.

    Raises `InputError` for a cut that lies above Q, or that removes a feasible x. Each probe
    costs a pass, so choose a small problem. The other options go to `solve`.
    """
    if isinstance(problem, Multistage):
        require_problem(problem)
    require_count("probes", probes, 1)
    chosen = METHODS.get(method) if isinstance(method, str) else method
    if not isinstance(chosen, Method):
        raise InputError(f"method is {method!r}: pass a Method, or one of {', '.join(METHODS)}")
    seen, random = CutCheck(), np.random.default_rng(seed)

    def probing_rule() -> CutRule:
        return Probing(chosen.new_cut_rule(), probes, random, seen)

    probed = replace(chosen, cuts=probing_rule, curvature=False, subsample=False)
    result = solve(problem, method=probed, max_iterations=max_iterations, **options)
    if not seen.points:
        raise InputError(
            f"no cut was tested, since no probe was feasible in {result.nie} iterations: "
            f"the solve ended as {result.status}"
        )
    return seen


class Probing(CutRule):
    """Another rule, with extra passes. The solve's audit tests all cuts against every pass."""

    def __init__(
        self, rule: CutRule, probes: int, random: np.random.Generator, seen: CutCheck
    ) -> None:
        super().__init__(rule.batches, rule.feasibility_cuts, rule.least_violation)
        self._rule, self._probes, self._random, self._seen = rule, probes, random, seen
        self._earlier: list[Array] = []

    def partition(self, groups: int) -> Indices:
        return self._rule.partition(groups)

    def separate(self, point: Array, oracle: Oracle, search: Search) -> list[NewCuts]:
        cuts = self._rule.separate(point.copy(), oracle, search)
        for _ in range(self._probes):
            share = 10 ** self._random.uniform(-_DECADES, 0)
            probe = point + share * (self._target(point, search) - point)
            self._seen.points += oracle.visit(probe).feasibility is None
        self._earlier.append(point)
        if isinstance(cuts, list):  # anything else is for the audit to refuse
            self._seen.cuts += sum(len(new) for new in cuts if isinstance(new, NewCuts))
        return cuts

    def prune(self, search: Search) -> None:
        """Every cut is kept, so that later probes test it too."""

    def _target(self, point: Array, search: Search) -> Array:
        """A point of the first stage: an earlier one, or one in a random direction."""
        random = self._random
        if self._earlier and random.integers(2):
            return self._earlier[random.integers(len(self._earlier))]
        reach = max(search.length, np.abs(point).max()) * search.units
        reply = search.master.project(point + reach * random.normal(size=len(point)))
        return point if reply is None else reply.point
