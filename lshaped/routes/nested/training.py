"""The iterations that nested decomposition and SDDP are made of."""

import numpy as np

from lshaped.cutting.bounds import Progress
from lshaped.model.data import Array, Indices
from lshaped.routes.nested.chain import Link
from lshaped.routes.nested.conflict import infeasibility
from lshaped.routes.nested.findings import Decisions, NestedRun
from lshaped.routes.nested.floors import add_floors
from lshaped.routes.nested.jobs import INFEASIBLE, SOLVED, UNBOUNDED, Answers, Jobs
from lshaped.routes.nested.oracle import ClusterOracle, Oracle
from lshaped.routes.nested.passes import Layer, backward, cost_of, sweep, walk
from lshaped.support.clock import Stop
from lshaped.support.status import Status

UNKNOWN = -1  # the outcomes of a path after its end

_WIDEST_SPREAD = 1e7  # bounds that are further apart only stand for infinity
_MOST_VISITED = 2000  # states that each stage remembers
# A stage with too few cuts may be unbounded. It then decides within a box, which grows slowly
# while cuts come, and quickly once they do not. The box starts at 10 times the largest bound.
_SLOW_GROWTH, _QUICK_GROWTH, _LARGEST_GROWTH = 1.05, 10.0, 1e6


class Training:
    def __init__(self, run: NestedRun, backend: str) -> None:
        self.run, self.findings, options = run, run.findings, run.options
        self.chain = chain = run.findings.chain
        if not run.findings.n_cuts:
            add_floors(chain, run.findings.futures)
        parts = chain, run.findings.futures, backend, options.threads
        self.oracle = (
            ClusterOracle(*parts, options.client, run.clock) if options.client else Oracle(*parts)
        )
        self.is_stalled = False  # the last iteration changed nothing
        # The outcomes of simulated paths that came to a dead end. The next samples take them again.
        self.failed_paths = np.empty((0, len(chain)), np.int64)
        self._growth, self._was_boxed = 1.0, False

    def sweep(self, is_thin: bool = False) -> Progress:
        """Forward over the whole tree, which proves an upper bound, and backward."""
        chain, last = self.chain, len(self.chain) - 1
        layers = sweep(chain, lambda t, jobs: self.decide(t, jobs, t < last), is_thin)
        if not is_thin:
            cost = chain.constant + cost_of(chain, layers, self.run.options.risk)
            plan = [Decisions.of(each.jobs, each.answers) for each in layers[:last] if each.answers]
            self.offer(plan, cost)
        return self._backward(layers)

    def sample(self, count: int) -> Progress:
        """Forward along some paths, and backward through their states.

        With no cuts, all paths would be short-sighted alike, as in emptying every reservoir. So
        the first states are spread over their bounds.
        """
        chain, findings = self.chain, self.findings
        rng = np.random.default_rng([self.run.seed, findings.paths])
        again, self.failed_paths = self.failed_paths[:count], self.failed_paths[count:]

        def draw(t: int, paths: Indices, states: Array, groups: Indices) -> Indices:
            outcomes = chain.branches[t].draw(groups, rng.random(len(paths)))
            if len(again):
                known = np.append(again[:, t], np.full(count - len(again), UNKNOWN))[paths]
                return np.where(known == UNKNOWN, outcomes, known)
            return outcomes

        layers = []
        for t, step in enumerate(walk(chain, count, draw, self.decide)):
            states = step.states
            if not findings.paths and t > 1:
                states = _spread(chain.links[t - 1], states, (step.paths + 0.5) / count)
            layers.append(Layer.after(chain, t, states, step.groups)[0])
        findings.paths += count
        return self._backward(layers)

    def start_from(self, x: Array) -> Progress:
        """Cuts from a user's decision for stage 0, which need not be feasible."""

        def decide(t: int, jobs: Jobs) -> Answers:
            if t:
                return self.decide(t, jobs)
            given = Answers.unsolved(self.chain.links[0], 1, False)
            return given._replace(
                costs=np.zeros(1), states=x[None, self.chain.links[0].state].copy()
            )

        return self._backward(sweep(self.chain, decide, is_thin=True))

    def decide(self, t: int, jobs: Jobs, in_full: bool = False) -> Answers:
        clock = self.run.clock
        answers = self.oracle.solve(t, jobs, clock, in_full)
        if answers.status.max() == UNBOUNDED:
            if t + 1 == len(self.chain) or self._growth > _LARGEST_GROWTH:
                outcome = jobs.outcomes[answers.status.argmax()]
                message = f"the cost of stage {t} seems to be unbounded, in outcome {outcome}"
                raise Stop(Status.NUMERICAL_ERROR, message)
            self.oracle.solve_in_box(t, jobs, answers, self._radius(), clock)
            self._was_boxed = True
        return answers

    def offer(self, plan: list[Decisions], cost: float) -> None:
        """`plan` begins with stage 0, and can be completed at no more than this cost."""
        if self.run.bounds.offer(plan[0].decisions[0], cost):
            self.findings.plan, self.findings.lacks_cuts = plan, False

    def first_decision(self) -> list[Decisions]:
        """As a plan, which is empty if there is none. It raises the lower bound too."""
        run, jobs = self.run, Jobs.first()
        answers = self.oracle.solve(0, jobs, run.clock, in_full=True)
        if answers.status[0] == INFEASIBLE:
            raise infeasibility(self.findings, run.clock)
        run.bounds.raise_lower(self.chain.constant + answers.bounds[0])
        is_decided = answers.status[0] == SOLVED and answers.costs[0] < np.inf
        return [Decisions.of(jobs, answers)] if is_decided else []

    def _backward(self, layers: list[Layer]) -> Progress:
        run, findings = self.run, self.findings
        for t, layer in enumerate(layers[1:]):
            states = np.concatenate([findings.visited[t], layer.states])
            findings.visited[t] = states[-_MOST_VISITED:]
        feasibility, added = backward(self.oracle, layers, run.options.risk, run.clock)
        if self._was_boxed:
            self._growth *= _SLOW_GROWTH if added else _QUICK_GROWTH
        self.is_stalled, self._was_boxed = not (added or self._was_boxed), False
        plan = self.first_decision()
        if run.bounds.incumbent is None:
            findings.plan = plan
        return Progress("feasibility" if feasibility else "optimality", findings.n_cuts)

    def _radius(self) -> float:
        stages = dict.fromkeys(link.stage for link in self.chain.links)
        sides = [(each.lower, each.upper, each.row_lower, each.row_upper) for each in stages]
        sizes = np.concatenate([side.magnitudes() for each in sides for side in each])
        return _QUICK_GROWTH * self._growth * float(sizes[np.isfinite(sizes)].max(initial=1.0))


def _spread(link: Link, states: Array, shares: Array) -> Array:
    """Each state at its share of the way from the lower bounds to the upper ones, if any."""
    lower, upper = link.stage.lower.base[link.state], link.stage.upper.base[link.state]
    states, is_boxed = states.copy(), upper - lower <= _WIDEST_SPREAD
    states[:, is_boxed] = lower[is_boxed] + np.outer(shares, (upper - lower)[is_boxed])
    return states
