"""How good SDDP's policy is: an upper bound by inner approximation, and a simulated estimate."""

import math

import numpy as np

from lshaped.model.data import Array, Indices
from lshaped.model.risk import EXPECTATION
from lshaped.routes.nested import inner
from lshaped.routes.nested.branches import distinct_rows, pick
from lshaped.routes.nested.findings import Decisions, Estimate
from lshaped.routes.nested.passes import Layer, walk
from lshaped.routes.nested.training import UNKNOWN, Training

FULL_SAMPLE = 2000  # paths
_LEAST_SAMPLE = 30  # for which the normal interval means something
_DISTINCT_DIGITS = 6
_SIMULATION_STREAM = 1  # keeps its random numbers apart from those of the training


class Assessment:
    def __init__(self, training: Training) -> None:
        self._training, self._run, self._oracle = training, training.run, training.oracle
        self._hull: inner.Hull | None = None

    def bound(self, budget: float) -> None:
        """Offer stage 0's latest decision, with a bound from the states that it can afford."""
        run, visited = self._run, [_latest_first(each) for each in self._run.findings.visited[:-1]]
        count = inner.affordable_points(self._oracle, max(map(len, visited)), budget)
        if count and all(map(len, visited)):
            chosen = [states[:count] for states in visited]
            hull = inner.second_stage_hull(self._oracle, chosen, run.options.risk, run.clock)
            plan, cost = self._priced(hull)
            if cost < run.bounds.upper:
                self._training.offer(plan, cost)
                self._hull = hull

    def renew_incumbent(self) -> None:
        """The latest decision is the better one, even where its bound happens to be the looser."""
        run = self._run
        if len(run.findings.plan) == 1 and not run.bounds.are_closed:
            plan, cost = self._priced(self._hull)
            if cost < math.inf:
                run.bounds.incumbent = None
                self._training.offer(plan, cost)

    def affordable_paths(self, budget: float) -> int:
        """Or else 0."""
        is_neutral = self._run.options.risk is EXPECTATION
        each = sum(
            stage.work * (1 if is_neutral else stage.link.n_outcomes)
            for stage in self._oracle.stages
        )
        count = min(int(budget / each), FULL_SAMPLE)
        return count if count >= _LEAST_SAMPLE else 0

    def simulate(self, count: int) -> Estimate:
        """Under a risk measure, paths follow its worst probabilities as the cuts see them.

        The mean then meets the lower bound as the cuts converge, but is no estimate of the risk.
        """
        run, chain = self._run, self._training.chain
        rng = np.random.default_rng([run.seed, run.findings.paths, _SIMULATION_STREAM])
        outcomes = np.full((count, len(chain)), UNKNOWN)

        def draw(t: int, paths: Indices, states: Array, groups: Indices) -> Indices:
            if run.options.risk is EXPECTATION:
                outcomes[paths, t] = chain.branches[t].draw(groups, rng.random(len(paths)))
            else:
                outcomes[paths, t] = self._draw_worst(t, states, groups, rng.random(len(paths)))
            return outcomes[paths, t]

        costs, weights = np.full(count, chain.constant), np.ones(count)
        for t, step in enumerate(walk(chain, count, draw, self._training.decide)):
            weights[step.paths] *= chain.branches[t].masses[step.groups]
            costs[step.paths] += weights[step.paths] * step.answers.costs[step.rows]
            weights *= chain.links[t].discount
        self._training.failed_paths, estimate = outcomes[costs == np.inf], Estimate.of(costs)
        if run.options.risk is EXPECTATION:
            run.findings.estimate = estimate
        return estimate

    def _draw_worst(self, t: int, states: Array, groups: Indices, uniforms: Array) -> Indices:
        run, chain = self._run, self._training.chain
        layer, places = Layer.after(chain, t, states, groups)
        fan, answers = layer.fan, self._oracle.solve(t, layer.jobs, run.clock)
        costs = np.where(answers.costs < np.inf, answers.bounds, np.inf)
        ladder = np.append(0.0, np.cumsum(fan.weights(costs, run.options.risk)))
        pairs = chain.branches[t].pair_of(fan, places, groups)
        return fan.outcomes[fan.children[pick(ladder, fan.edges, pairs, uniforms)]]

    def _priced(self, hull: inner.Hull | None) -> tuple[list[Decisions], float]:
        run, chain, plan = self._run, self._training.chain, self._training.first_decision()
        if hull is None or not plan:
            return plan, math.inf
        link = chain.links[0]
        state = plan[0].decisions[:, link.state]
        later = inner.upper_values(self._oracle, 1, state, hull, run.options.risk, run.clock)
        return plan, chain.constant + float(plan[0].costs[0] + link.discount * later[0, 0])


def _latest_first(states: Array) -> Array:
    """States that differ only by rounding would make a hull's bases singular."""
    states = states[::-1]
    coarse = (states / (1 + np.abs(states).max(axis=0, initial=0.0))).round(_DISTINCT_DIGITS)
    return states[distinct_rows(np.zeros(len(states), np.int64), coarse)[0]]
