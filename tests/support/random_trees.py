"""Random multistage models as plain arrays, and their optima from a form of their own."""

from dataclasses import dataclass, replace

import clarabel
import numpy as np
import scipy.sparse as sp
from scipy.optimize import Bounds, LinearConstraint, milp

import lshaped


@dataclass(frozen=True)
class Tree:
    """A minimisation. Each stage is a dict of fields, all with a leading axis of outcomes."""

    stages: list
    probabilities: list  # matrices, but a vector for an independent stage
    discount: float = 1.0
    constant: float = 0.0

    def problem(self, sense="min"):
        sign, stages = 1 if sense == "min" else -1, []
        for t, stage in enumerate(self.stages):
            fields = {**stage, "cost": sign * stage["cost"], "hessian": sign * stage["hessian"]}
            del fields["technology"]
            stages.append(lshaped.Stage(**{k: v if t else v[0] for k, v in fields.items()}))
        technologies = [stage["technology"] for stage in self.stages[1:]]
        return lshaped.Multistage(
            stages,
            technologies,
            self.probabilities,
            sense,
            sign * self.constant,
            discount=self.discount,
        )

    def following(self, t, outcome):
        """The outcomes of stage t + 1 that occur, with their probabilities."""
        if t + 1 == len(self.stages):
            return []
        row = (
            self.probabilities[t]
            if self.probabilities[t].ndim == 1
            else self.probabilities[t][outcome]
        )
        return [(child, chance) for child, chance in enumerate(row) if chance > 0]

    @property
    def is_linear(self):
        return not any(stage["hessian"].any() for stage in self.stages)


def random_tree(seed):
    """One in four is quadratic. Many lack complete recourse, and some have no optimum."""
    rng = np.random.default_rng(seed)
    kind, stages, probabilities, before, width = seed % 3, [], [], 1, 0
    for t in range(rng.integers(2, 6)):
        count = 1 if t == 0 else int(rng.integers(1, 4))
        if t and kind == 2:
            count = min(before * count, max(before, 8))
        if t:
            probabilities.append(_probabilities(rng, kind, before, count))
        stages.append(_stage(rng, count, width, seed % 4 == 3, rng.random() < 0.6))
        before, width = count, stages[-1]["cost"].shape[1]
    return Tree(stages, probabilities, rng.choice([1.0, 1.0, 0.9, 1.1]), rng.choice([0.0, 7.0]))


def _probabilities(rng, kind, before, count):
    """Independent, a Markov chain, or a tree."""
    weights = rng.random((before, count)) * np.where(rng.random((before, count)) < 0.05, 1e-4, 1.0)
    if kind == 2:
        weights *= np.arange(count) % before == np.arange(before)[:, None]
    else:
        weights[:, 1:] *= rng.random((before, count - 1)) < 0.8
    weights /= weights.sum(axis=1, keepdims=True)
    return weights if kind else weights[0]


def _stage(rng, count, width, is_quadratic, has_slacks):
    m, n = int(rng.integers(0, 4)), int(rng.integers(1, 5))

    def drawn(*shape, density=1.0, chance=0.3):
        base = rng.integers(-3, 4, shape) * (rng.random(shape) < density)
        noise = rng.normal(0, 0.5, (count, *shape)).round(1) * (rng.random(shape) < 0.6)
        return base + noise * (rng.random() < chance)

    def some(size, share):
        return np.where(rng.random(size) < share, np.inf, 0.0)

    sides, lower = drawn(m, chance=0.9), drawn(n) / 2 - 2
    stage = {
        "cost": drawn(n),
        "matrix": drawn(m, n, density=0.8),
        "technology": drawn(m, width, density=0.6),
        "row_lower": sides - some(m, 0.4),
        "row_upper": sides + some(m, 0.4) + rng.choice([0, 3], m),
        "lower": lower - some(n, 0.07),
        "upper": lower + rng.choice([0, 4, 6, 9], n, p=[0.05, 0.35, 0.3, 0.3]) + some(n, 0.15),
    }
    root = drawn(2, n) * is_quadratic * (rng.random() < 0.7)
    stage["hessian"] = root.transpose(0, 2, 1) @ root
    if has_slacks:
        slacks = np.broadcast_to(np.hstack([np.eye(m), -np.eye(m)]), (count, m, 2 * m))
        stage["matrix"] = np.concatenate([stage["matrix"], slacks], axis=2)
        stage["hessian"] = np.pad(stage["hessian"], [(0, 0), (0, 2 * m), (0, 2 * m)])
        for name, value in (("cost", 9.0), ("lower", 0.0), ("upper", np.inf)):
            stage[name] = np.pad(stage[name], [(0, 0), (0, 2 * m)], constant_values=value)
    return stage


def in_other_units(tree, seed):
    """The same optimum, with each row and column scaled by up to 1,000 either way."""
    rng, stages, before = np.random.default_rng(seed), [], np.empty(0)
    for stage in tree.stages:
        rows, units = (10.0 ** rng.integers(-3, 4, size) for size in stage["matrix"].shape[1:])
        factors = {"cost": units, "lower": 1 / units, "upper": 1 / units}
        factors |= {"row_lower": rows, "row_upper": rows, "hessian": np.outer(units, units)}
        factors |= {"matrix": np.outer(rows, units), "technology": np.outer(rows, before)}
        stages.append({name: stage[name] * factor for name, factor in factors.items()})
        before = units
    return replace(tree, stages=stages)


class _Form:
    """An extensive form. A linear expression is a dict of coefficients by column."""

    def __init__(self, tree, risk):
        self.tree, self.risk, self.bounds, self.rows, self.curvature = tree, risk, [], [], []
        self.objective = self._node(0, 0, [], 1.0)

    def _column(self, lower, upper):
        self.bounds.append((lower, upper))
        return len(self.bounds) - 1

    def _node(self, t, outcome, parent, weight):
        stage = {name: field[outcome] for name, field in self.tree.stages[t].items()}
        own = [self._column(*ends) for ends in zip(stage["lower"], stage["upper"], strict=True)]
        for i, entries in enumerate(np.hstack([stage["technology"], stage["matrix"]])):
            row = dict(zip(parent + own, entries, strict=True))
            self.rows.append((row, stage["row_lower"][i], stage["row_upper"][i]))
        self.curvature.append((own, weight * stage["hessian"]))
        cost, discount = dict(zip(own, stage["cost"], strict=True)), self.tree.discount
        tail = self.risk.weight if self.risk else 0.0
        if tail and self.tree.following(t, outcome):
            cost[threshold := self._column(-np.inf, np.inf)] = discount * tail
        for child, chance in self.tree.following(t, outcome):
            later = self._node(t + 1, child, own, weight * chance * discount)
            cost |= {j: discount * (1 - tail) * chance * value for j, value in later.items()}
            if tail:
                excess = self._column(0.0, np.inf)
                self.rows.append((later | {threshold: -1.0, excess: -1.0}, -np.inf, 0.0))
                cost[excess] = discount * tail * chance / (1 - self.risk.alpha)
        return cost

    def dense(self, expression):
        vector = np.zeros(len(self.bounds))
        vector[[*expression]] = [*expression.values()]
        return vector


def optimum(tree, risk=None):
    """+inf if it is infeasible, −inf if it is unbounded, and NaN if the solver is in doubt."""
    form = _Form(tree, risk)
    size, cost = len(form.bounds), 1e4 * form.dense(form.objective)  # for the sake of rare nodes
    matrix = np.reshape([form.dense(row) for row, _, _ in form.rows], (-1, size))
    matrix = np.vstack([matrix, np.eye(size)])
    lower, upper = np.array([row[1:] for row in form.rows] + form.bounds).T
    fixed = {"constraints": LinearConstraint(matrix, lower, upper), "bounds": Bounds()}
    if milp(np.zeros(size), **fixed).status == 2:
        return np.inf
    if tree.is_linear:
        found = milp(cost, **fixed, options={"presolve": False})
        return {0: tree.constant + (found.fun or 0) / 1e4, 3: -np.inf}.get(found.status, np.nan)
    hessian, sides = np.zeros((size, size)), np.append(upper, -lower)
    for columns, block in form.curvature:
        hessian[np.ix_(columns, columns)] = 1e4 * block
    settings, finite = clarabel.DefaultSettings(), np.isfinite(sides)
    settings.verbose = False
    found = clarabel.DefaultSolver(
        sp.csc_matrix(np.triu(hessian)),
        cost,
        sp.csc_matrix(np.vstack([matrix, -matrix])[finite]),
        sides[finite],
        [clarabel.NonnegativeConeT(int(finite.sum()))],
        settings,
    ).solve()
    known = {"Solved": tree.constant + found.obj_val / 1e4, "DualInfeasible": -np.inf}
    return known.get(str(found.status), np.nan)


def cost_of_policy(tree, policy, risk=None, t=0, previous=None, outcome=0):
    """Over the whole tree, with each decision checked against the model's own rows and bounds."""
    stage = {name: field[outcome] for name, field in tree.stages[t].items()}
    x = policy.decide(t, previous, outcome)
    both = np.hstack([stage["technology"], stage["matrix"]]), np.append(previous if t else [], x)
    rows, slack = both[0] @ both[1], 1e-6 * (1 + np.abs(both[0]) @ np.abs(both[1]))
    assert np.all(stage["row_lower"] - slack <= rows) and np.all(rows <= stage["row_upper"] + slack)
    assert np.allclose(x, x.clip(stage["lower"], stage["upper"]), rtol=1e-6, atol=1e-6)
    cost = stage["cost"] @ x + x @ stage["hessian"] @ x / 2 + (0.0 if t else tree.constant)
    if following := tree.following(t, outcome):
        later = np.array([cost_of_policy(tree, policy, risk, t + 1, x, k) for k, _ in following])
        chances = np.array([chance for _, chance in following])
        cost += tree.discount * (risk.weights(later, chances) if risk else chances) @ later
    return cost
