"""Turn rows to read as the user's constraints do, so that their prices have the user's signs.

cvxpy writes `sum(x) <= 8` as −sum(x) ≥ −8, whose price would be that of a unit less.
"""

import cvxpy as cp
import numpy as np

from lshaped.model.data import Array, ScenarioVector
from lshaped.model.problem import Stage, altered
from lshaped.modelling.cvxpy.rules import Rule
from lshaped.modelling.cvxpy.translation import Translation


def directions(translation: Translation) -> Array:
    """For each entry of the rules, what a unit more of its limit takes from its margin.

    That is 1 or −1, and 0 for an entry that has no limit which the user wrote.
    """
    own, sizes = set(translation.variables), np.diff(translation.sources.starts)
    return np.repeat([_direction(rule, own) for rule in translation.statement.rules], sizes)


def _direction(rule: Rule, own: set[cp.Variable]) -> float:
    """The limit is the side without variables of the stage, else the greater or right-hand one."""
    if rule.written is None or rule.kind in ("cone", "other"):
        return 0.0
    sides = rule.written.args
    if len(sides) == 1:
        return rule.sign
    left, right = (not own.isdisjoint(side.variables()) for side in sides)
    return 1.0 if right and not left else -1.0


def row_signs(translation: Translation) -> Array:
    """−1 for each row of the stage that must be turned, and else 1."""
    rows, entries = translation.rows_and_entries()
    signs = np.ones(translation.converted.stage.n_rows)
    cones = translation.converted.stage.cones
    is_linear = rows < (cones[0].start if cones else len(signs))
    signs[rows[is_linear & (directions(translation)[entries] < 0)]] = -1.0
    return signs


def turned(stage: Stage, signs: Array) -> Stage:
    lower, upper = stage.row_lower.scaled(signs), stage.row_upper.scaled(signs)
    return altered(
        stage,
        matrix=stage.matrix.scaled(signs, np.ones(stage.n_columns)),
        row_lower=ScenarioVector.where(signs > 0, lower, upper),
        row_upper=ScenarioVector.where(signs > 0, upper, lower),
    )
