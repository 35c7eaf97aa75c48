"""Hold a conic form against the user's own expressions, so that no translation is trusted.

With the user's variables fixed at a point, cvxpy's auxiliary variables can make the cost and every
row tight at once. These must then equal the user's objective and constraints at that point.
"""

from dataclasses import dataclass, replace

import cvxpy as cp
import numpy as np

from lshaped.backends.program import Program
from lshaped.model.data import Array, Indices
from lshaped.modelling.cvxpy.attributes import broken_attribute
from lshaped.modelling.cvxpy.conic_form import ConicForm
from lshaped.modelling.cvxpy.points import point_in_domain, tightened, without_rows
from lshaped.modelling.cvxpy.rewriting import Rewritten
from lshaped.modelling.cvxpy.statement import Statement
from lshaped.modelling.cvxpy.trees import quoted
from lshaped.modelling.cvxpy.values import Evaluator, Values

_TOLERANCE = 1e-5  # relative to the terms: a hundred times what a solver's answer is checked to
# A steep function magnifies a solver's error, so a value may also be off by as much as it moves
# when the point does. The point is moved a few times, by about this much of each entry.
_NUDGE, _NUDGES = 1e-5, 4
_LEAST_POINTS = 2  # one of positive numbers, and one of both signs


@dataclass(frozen=True, eq=False)
class Sources:
    """Row `rows[k]` of the form stands for entry `entries[k]` of all the rules, one after another.

    An entry with several rows is the least of them.
    """

    rows: Indices
    entries: Indices
    starts: Indices  # of each rule's entries, and the end of the last

    @classmethod
    def of(cls, statement: Statement, rewritten: Rewritten, form: ConicForm) -> "Sources":
        starts = np.cumsum([0, *(rule.size for rule in statement.rules)])
        rows, entries = [np.empty(0, np.int64)], [np.empty(0, np.int64)]
        for start, parts in zip(starts, rewritten.parts, strict=False):
            for part in parts:
                if len(found := form.rows[part.constraint.id]) == len(part.owners):
                    rows.append(np.array(found, np.int64))
                    entries.append(start + part.owners)
        return cls(np.concatenate(rows), np.concatenate(entries), starts)

    def rule_of(self, entries: Indices) -> Indices:
        return np.searchsorted(self.starts, entries, side="right") - 1


class Comparison:
    """Its vectors hold the entries of all rules, and last the objective, as a minimisation."""

    def __init__(
        self,
        statement: Statement,
        values: Values,
        form: ConicForm,
        sources: Sources,
        scenarios: list[int],
    ) -> None:
        self.scenarios = scenarios
        self._statement, self._values, self._sources = statement, values, sources
        self._columns = form.columns
        self._programs = {scenario: form.program(scenario) for scenario in scenarios}
        kinds = [rule.kind for rule in statement.rules]
        self._kinds = np.append(np.repeat(kinds, np.diff(sources.starts)), "objective")

    def mismatch(self) -> str | None:
        """What the form gets wrong at a random point of some scenario, if anything."""
        rng = np.random.default_rng(0)
        for k in range(max(_LEAST_POINTS, len(self.scenarios))):
            scenario = self.scenarios[k % len(self.scenarios)]
            program = self._programs[scenario][0]
            target = rng.uniform(0.5, 1.5, len(program.cost))
            target *= rng.choice([-1.0, 1.0], len(target)) if k % 2 else 1.0
            z, error = self._tight_point(program, target)
            compiled, sizes = self._compiled(scenario, z)
            allowance = _TOLERANCE * sizes + error
            z = np.where(np.isnan(z), target, z)
            fault = self._fault(scenario, z, compiled - allowance, compiled + allowance)
            if fault is not None and self._has_declared_signs(scenario, z):
                return fault
        return None

    def objection(self, scenario: int, z: Array, cost: float, slack: float = 0.0) -> str | None:
        """What an answer breaks. Its objective may be below its `cost` by the `slack`."""
        compiled, sizes = self._compiled(scenario, z)
        wanted = np.select([self._kinds == "cone", self._kinds == "objective"], [compiled, cost])
        low, high = wanted - _TOLERANCE * sizes, wanted + _TOLERANCE * sizes
        high[self._kinds == "inequality"] = np.inf
        low[-1] -= slack
        tolerance = _TOLERANCE * (1 + np.abs(z).max())
        for variable, value in self._point(z).items():
            # The solver checks integrality itself, and a relaxation has none.
            if broken := broken_attribute(variable, value[None], tolerance, ("integer", "boolean")):
                return f"{variable.name()} breaks its attribute {broken[0]}{self._where(scenario)}"
        return self._fault(scenario, z, low, high)

    def _tight_point(self, program: Program, target: Array) -> tuple[Array, float]:
        """A point near the target, and its error. Auxiliaries that cannot be found are NaN."""
        rows, is_inequality = self._sources.rows, self._kinds[self._sources.entries] == "inequality"
        margins = np.ones(is_inequality.sum()) @ program.matrix[rows[is_inequality]]
        definitions = replace(without_rows(program, rows), cost=program.cost - margins)
        return tightened(
            definitions, self._columns, point_in_domain(definitions, self._columns, target)
        )

    def _compiled(self, scenario: int, z: Array) -> tuple[Array, Array]:
        """The form's values, and the sizes of their terms."""
        (program, constant), sources = self._programs[scenario], self._sources
        matrix, right = program.matrix[sources.rows], program.row_lower[sources.rows]
        assert program.hessian is not None
        compiled, sizes = np.full(len(self._kinds), np.inf), np.zeros(len(self._kinds))
        with np.errstate(invalid="ignore"):
            np.minimum.at(compiled, sources.entries, matrix @ z - right)
            terms = abs(matrix) @ np.abs(z) + np.where(np.isinf(right), 0.0, np.abs(right))
            np.maximum.at(sizes, sources.entries, terms)
        compiled[np.bincount(sources.entries, minlength=len(compiled)) == 0] = np.nan
        slopes = program.cost + program.hessian @ z / 2
        costs = np.append(slopes[slopes != 0] * z[slopes != 0], constant)
        compiled[-1], sizes[-1] = costs.sum(), np.abs(costs).sum()
        return compiled, 1 + sizes

    def _fault(self, scenario: int, z: Array, low: Array, high: Array) -> str | None:
        """The first of the user's values that is out of its range. What is not finite passes."""
        written = self._written(scenario, z)
        with np.errstate(invalid="ignore"):
            excess = np.maximum(low - written, written - high)
            excess[~np.isfinite(written)] = np.nan
            if np.any(excess > 0):
                excess -= self._movement(scenario, z, written)
        if not np.any(excess > 0):
            return None
        entry = int(np.argmax(excess > 0))
        miss = excess[entry] + (0.0 if np.isinf(high[entry]) else (high[entry] - low[entry]) / 2)
        return f"{self._described(entry)} is off by {miss:.2g}{self._where(scenario)}"

    def _movement(self, scenario: int, z: Array, written: Array) -> Array:
        rng, movement = np.random.default_rng(0), np.full(len(written), np.nan)
        scale = _NUDGE * (1 + np.abs(z) + np.abs(z).max() / 100)
        for _ in range(_NUDGES):
            nudged = self._written(scenario, z + scale * rng.normal(size=len(z)))
            movement = np.fmax(movement, np.abs(nudged - written))
        return movement

    def _written(self, scenario: int, z: Array) -> Array:
        evaluator, statement = Evaluator(self._values, scenario, self._point(z)), self._statement
        entries = [rule.entries(evaluator) for rule in statement.rules]
        objective = statement.sign * np.ravel(evaluator.value(statement.objective))
        return np.concatenate([*entries, objective]).real.astype(float)

    def _has_declared_signs(self, scenario: int, z: Array) -> bool:
        """cvxpy relies on signs that may follow only from constraints, which a point can break."""
        evaluator = Evaluator(self._values, scenario, self._point(z))
        evaluator.value(self._statement.objective)
        for rule in self._statement.rules:
            rule.entries(evaluator)
        return not any(
            (node.is_nonneg() and np.any(value < -_TOLERANCE))
            or (node.is_nonpos() and np.any(value > _TOLERANCE))
            for node, value in evaluator.known.items()
            if node.variables()
        )

    def _point(self, z: Array) -> dict[cp.Variable, Array]:
        """A variable that the form lacks has no effect."""
        point = {variable: np.zeros(variable.shape) for variable in self._statement.variables}
        for variable, start in self._columns.items():
            point[variable] = z[start : start + variable.size].reshape(variable.shape, order="F")
        return point

    def _described(self, entry: int) -> str:
        statement = self._statement
        if self._kinds[entry] == "objective":
            return f"the objective {quoted(statement.objective)} of {statement.name}"
        rule = statement.rules[self._sources.rule_of(np.array([entry]))[0]]
        return f"the constraint {quoted(rule.constraint)} ({rule.name})"

    def _where(self, scenario: int) -> str:
        return f" in scenario {scenario}" if self._statement.name == "second" else ""
