"""Let a policy meet data that it was not made for, such as the years on record."""

from dataclasses import replace

import numpy as np

from lshaped.model.data import Array, Indices, ScenarioMatrix
from lshaped.model.multistage import Multistage
from lshaped.model.stage import Field, entries_of, fields_of
from lshaped.model.validation import INFINITY
from lshaped.routes.nested.chain import Chain, Link
from lshaped.support.errors import InputError


def chain_for_data(model: Chain, data: Multistage) -> Chain:
    _require_same_shape(model, data)
    return Chain.of(data, like=model)


def with_groups_of(model: Chain, chain: Chain) -> Chain:
    """Each outcome takes the cost to go of the model's outcome that is most like it."""
    links = tuple(
        replace(new, groups=old.groups[_nearest(old, new)])
        for old, new in zip(model.links, chain.links, strict=True)
    )
    return replace(chain, links=links)


def _require_same_shape(model: Chain, data: Multistage) -> None:
    problem = model.problem
    if not isinstance(data, Multistage):
        raise InputError(f"data must be a Multistage, not {type(data).__name__}")
    for name in ("n_stages", "sense", "discount"):
        if (theirs := getattr(data, name)) != (ours := getattr(problem, name)):
            raise InputError(f"data has {name} = {theirs!r}, but the policy's problem has {ours!r}")
    for t, (ours, theirs) in enumerate(zip(problem.stages, data.stages, strict=True)):
        if ours.matrix.shape != theirs.matrix.shape:
            raise InputError(
                f"stage {t} of data has {theirs.n_rows} rows and {theirs.n_columns} variables, "
                f"but the policy's has {ours.n_rows} and {ours.n_columns}"
            )
        for name in ("column_names", "row_names"):
            names = getattr(ours, name), getattr(theirs, name)
            if all(names) and names[0] != names[1]:
                raise InputError(
                    f"stage {t} of data has other {name} than the policy's, or another order"
                )
        if t and not np.isin(data.technologies[t - 1].columns, model.links[t - 1].state).all():
            raise InputError(
                f"technologies[{t - 1}] of data uses a variable that the policy's does not"
            )


def _nearest(old: Link, new: Link) -> Indices:
    """By the entries that vary in the model, in units of their spread. A tie keeps the number."""
    if old.n_groups == 1:
        return np.zeros(new.n_outcomes, np.int64)
    distances = np.zeros((new.n_outcomes, old.n_outcomes))
    pairs = zip(fields_of(old.stage).values(), fields_of(new.stage).values(), strict=True)
    for ours, theirs in [*pairs, (old.technology, new.technology)]:
        for k, position in enumerate(entries_of(ours).index.tolist()):
            known = _finite(entries_of(ours).values[:, k])
            seen = _finite(_entry(ours, theirs, position))
            distances += ((seen[:, None] - known) / (known.std() or 1.0)) ** 2
    nearest, each = distances.argmin(axis=1), np.arange(new.n_outcomes)
    same = np.minimum(each, old.n_outcomes - 1)
    return np.where(distances[each, same] <= distances[each, nearest], same, nearest)


def _entry(ours: Field, theirs: Field, position: int) -> Array:
    """Their values at one of our positions. Two matrices may differ in their patterns."""
    if isinstance(ours, ScenarioMatrix) and isinstance(theirs, ScenarioMatrix):
        is_there = (theirs.rows == ours.rows[position]) & (theirs.columns == ours.columns[position])
        return theirs.entries.entry(int(is_there.argmax())) if is_there.any() else np.zeros(1)
    return entries_of(theirs).entry(position)


def _finite(values: Array) -> Array:
    return values.clip(-INFINITY, INFINITY)
