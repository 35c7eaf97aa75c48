"""The user's names for the columns and rows of a translated stage."""

from collections.abc import Iterable

import numpy as np

from lshaped.model.labels import Names, distinct
from lshaped.model.listing import Entries
from lshaped.modelling.cvxpy.rules import Rule
from lshaped.modelling.cvxpy.translation import Translation


def named_columns(translation: Translation) -> tuple[Names, Entries]:
    """`x`, `x[2]` or `X[0,1]`, and which columns are the user's own."""
    own = [name for each in translation.variables for name in _indexed(each.name(), each.shape)]
    size = translation.converted.stage.n_columns
    names = _distinct([*own, *(f"auxiliary {k}" for k in range(len(own), size))])
    return names, Entries(np.arange(size) < len(own))


def named_rows(translation: Translation) -> tuple[Names, Entries]:
    """After the entry of the constraint that each stands for, and which rows stand for one."""
    (rows, entries), size = translation.rows_and_entries(), translation.converted.stage.n_rows
    names, shown = [f"auxiliary {k}" for k in range(size)], np.zeros(size, bool)
    known = entry_names(translation.statement.rules)
    for row, entry in zip(rows.tolist(), entries.tolist(), strict=True):
        names[row], shown[row] = known[entry], True
    return _distinct(names), Entries(shown)


def bound_names(translation: Translation, scenario: int, column: int, side: float) -> list[str]:
    """Of the constraints that bound a column, as `norm(x) <= 1` bounds the norm's auxiliary."""
    rows, entries = translation.origins()
    entries = entries[
        np.isin(rows, translation.converted.singletons.behind(scenario, column, side))
    ]
    known = entry_names(translation.statement.rules) if len(entries) else ()
    return [known[k] for k in entries]


def entry_names(rules: Iterable[Rule]) -> Names:
    names = []
    for rule in rules:
        is_shaped = rule.kind in ("equality", "inequality")
        names += _indexed(rule.name, rule.constraint.shape if is_shaped else (rule.size,))
    return _distinct(names)


def _indexed(name: str, shape: tuple[int, ...]) -> list[str]:
    """By columns, as cvxpy flattens."""
    if not shape:
        return [name]
    openings = [f"{name}[{position}" for position in range(shape[0])]
    for size in shape[1:]:
        openings = [f"{opening},{position}" for position in range(size) for opening in openings]
    return [f"{opening}]" for opening in openings]


def _distinct(names: list[str]) -> Names:
    return Names.of(distinct(names, "{} #{}"))
