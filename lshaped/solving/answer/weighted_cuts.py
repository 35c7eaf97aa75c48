"""An optimal dual of the extensive form, without the extensive form.

The L-shaped loop gathers cuts near the optimal plan, until they alone prove its optimality. The
master's multipliers then weight the cuts, and the same weights on the scenario duals behind the
cuts solve the dual (Dantzig and Wolfe's view of the L-shaped method). Each cut keeps its own duals,
since a degenerate scenario that is solved again may give others.
"""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import islice

import numpy as np

from lshaped.cutting.bounds import Bounds
from lshaped.cutting.decomposition import Decomposition
from lshaped.cutting.master.master import Master
from lshaped.cutting.methods import Method
from lshaped.cutting.options import Options
from lshaped.cutting.oracle import Oracle
from lshaped.cutting.pool import FEASIBILITY, CutPool, NewCuts
from lshaped.cutting.rules import CutRule
from lshaped.cutting.search import Search
from lshaped.cutting.starts.first_point import start_from
from lshaped.cutting.steps import TrustRegion
from lshaped.model.data import Array
from lshaped.model.instance import Instance
from lshaped.recourse.choice import backend_for_few_passes
from lshaped.recourse.feasibility import cuts_from_rays
from lshaped.recourse.solver import INFEASIBLE, SOLVED, UNBOUNDED
from lshaped.solving.answer.duals import Duals
from lshaped.solving.answer.solved import Solved
from lshaped.support.clock import Stop

# A dual of a smooth problem is only as exact as the square root of the duality gap. So the search
# goes on for a few passes after the gap has closed, unless it is this share of a closed one.
_EXACT, _POLISHING_PASSES = 1e-3, 5
_MOST_PASSES = 150  # beyond these, the extensive form is likely to be the quicker way
_FIRST_RADIUS = 1e-4  # relative to x: small, so that the cuts are nearly tight at x
_GROUPS, _CURVED_GROUPS = 64, 16  # more save passes, but slow the master, above all if it is no LP


@dataclass(frozen=True)
class _Source:
    """The scenarios behind a cut, with their duals and y times the weights of their costs."""

    scenarios: slice
    weights: Array
    duals: Array
    y: Array  # with no columns, where no Hessian makes the duals depend on it


@dataclass
class _Tracing(CutRule):
    """Adds the usual cuts to the master itself, so as to keep each one's source by its key."""

    sources: dict[int, _Source] = field(default_factory=dict)

    def separate(self, point: Array, oracle: Oracle, search: Search) -> list[NewCuts]:
        model, risk, master = oracle.problem, oracle.rules.risk, search.master
        new, (x, thresholds) = oracle.visit(point), np.split(point, [search.n_decisions])
        found = oracle.recourse.solutions(x)
        is_solved = found.outcomes == SOLVED
        if new.feasibility is not None:
            # The oracle's own may pair one scenario's ray with another's bounds.
            which = np.flatnonzero(found.outcomes == INFEASIBLE)
            cuts = cuts_from_rays(model, which, found.bounds[which], found.duals[which], False)
            cuts = cuts._replace(slopes=np.pad(cuts.slopes, [(0, 0), (0, len(thresholds))]))
            new = replace(new, feasibility=cuts.deepest(self.feasibility_cuts))
        costs = np.where(found.outcomes == UNBOUNDED, -np.inf, np.where(is_solved, found.bounds, 0))
        weights = model.probabilities * risk.slopes(costs, thresholds)[0]
        if not risk.is_separable and len(new.groups):
            weights = risk.weights(np.where(is_solved, found.values, costs), model.probabilities)
        y = np.nan_to_num(found.decisions) if len(found.decisions) else np.empty((len(costs), 0))
        edges = oracle.rules.group_starts()
        added = master.add_cuts(new, search.tolerance)
        for k in range(len(master.cuts) - added, len(master.cuts)):
            group, key = int(master.cuts.group[k]), int(master.cuts.keys[k])
            if group == FEASIBILITY:
                own = slice(master.cuts.scenario[k], master.cuts.scenario[k] + 1)
                self.sources[key] = _Source(own, np.zeros(1), found.duals[own].copy(), 0 * y[own])
            else:
                own = slice(edges[group], edges[group + 1])
                scale = (weights * is_solved)[own, None]
                source = _Source(own, weights[own], scale * found.duals[own], scale * y[own])
                self.sources[key] = source
        return [replace(new.only(slice(0)), feasibility=None)]

    def prune(self, search: Search) -> None:
        super().prune(search)
        kept = search.master.cuts.keys.tolist()
        self.sources = {key: self.sources[key] for key in kept if key in self.sources}


class _AtVertices(Decomposition):
    @cached_property
    def master(self) -> Master:
        """The simplex method's multipliers make a vertex of the dual."""
        pool = CutPool(len(self.first.cost), self.n_thetas)
        return Master(self.first, self.instance.model.constant, pool, self.clock, by_simplex=True)


def duals_from_cuts(solved: Solved) -> Duals | None:
    """None if the cuts do not close the gap within their budget."""
    model, rule = solved.model, _Tracing()
    step = partial(TrustRegion, radius=_FIRST_RADIUS * (1 + float(np.abs(solved.x).max())))
    options = Options(
        Method("duals", step, cuts=lambda: rule),
        backend_for_few_passes(model),
        solved.threads,
        _CURVED_GROUPS if model.first.hessian.nnz or model.first.cones else _GROUPS,
        risk=solved.risk,
    )
    bounds = Bounds(0.0, _EXACT * solved.closed_gap)
    best, polishing = None, 0
    with _AtVertices(
        Instance(model, model, solved.scaling), options, solved.clock, bounds
    ) as parts:
        at_risk = (solved.result.value_at_risk or 0.0) / solved.scaling.objective_unit
        start_from(parts, np.append(solved.x, np.full(solved.risk.n_thresholds, at_risk)))
        parts.loop.termination.polishes, parts.loop.iterates.bound_interval = False, 1
        with suppress(Stop):
            for _ in islice(parts.loop.iterations(), _MOST_PASSES):
                if min(bounds.upper, solved.upper) - bounds.lower <= solved.closed_gap:
                    best, polishing = _weighted_duals(parts, rule) or best, polishing + 1
                if polishing > _POLISHING_PASSES:
                    break
    if best is None:
        solved.clock.check()
    return best


def _weighted_duals(parts: Decomposition, rule: _Tracing) -> Duals | None:
    """From the master that last proved a bound. None if that bound is not the best so far."""
    model, second, proof = parts.instance.model, parts.instance.model.second, parts.search.proof
    if proof is None or (reply := proof[1]) is None or reply.duals is None:
        return None
    used = np.flatnonzero(reply.multipliers > 0)
    sources = [rule.sources.get(key) for key in proof[0].keys[used].tolist()]
    if (
        None in sources
        or model.constant + reply.bound < parts.bounds.lower - parts.bounds.tolerance
    ):
        return None
    duals, weights = np.zeros((model.n_scenarios, second.n_rows)), np.zeros(model.n_scenarios)
    y = np.zeros((model.n_scenarios, second.n_columns if second.hessian.nnz else 0))
    for source, multiplier in zip(filter(None, sources), reply.multipliers[used], strict=True):
        duals[source.scenarios] += multiplier * source.duals
        weights[source.scenarios] += multiplier * source.weights
        y[source.scenarios] += multiplier * source.y
    y /= np.where(weights > 0, weights, 1.0)[:, None]
    x = reply.point[: model.first.n_columns]
    return Duals(reply.duals, duals, weights, x, y, model.constant + reply.bound)
