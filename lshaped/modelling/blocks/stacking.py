"""A whole model for each scenario, joined into blocks that share one first stage.

The result is their extensive form: a plan must suit every scenario's first-stage rows and bounds,
and the objective is the expectation of theirs.
"""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lshaped.model.data import Array, Indices
from lshaped.model.validation import ROUNDED_SUM, WRONG_SUM
from lshaped.modelling.blocks.alignment import align, in_one_block, is_wasteful
from lshaped.modelling.blocks.flat import FlatModel, sparse
from lshaped.modelling.blocks.groups import numbered_items
from lshaped.modelling.blocks.objectives import expectation, with_objectives
from lshaped.modelling.blocks.own_bounds import common_bounds, with_own_bounds_as_rows
from lshaped.modelling.blocks.placement import (
    FIRST,
    NO_KEY,
    Blocks,
    Members,
    shared_rows,
    without_repeats,
)
from lshaped.solving.answer import Prices
from lshaped.support.errors import InputError


@dataclass(frozen=True, eq=False)
class Scenario:
    name: str
    model: FlatModel
    first: Sequence[int]  # its first-stage columns
    numbered_rows: Sequence[int] = ()  # those whose names only count them, and so match nothing
    substituted: Sequence[int] = ()  # fixed columns that stand as numbers in some terms


@dataclass(frozen=True, eq=False)
class Stack:
    blocks: Blocks
    probabilities: Array
    positions: list[Indices]  # of each scenario's columns, among those of the blocks
    is_split: bool  # False if the scenarios had too little in common, and now form one
    shares: Array  # by which each scenario's costs are multiplied in the blocks
    row_ends: Indices  # of each scenario's rows, among those of the blocks
    originals: Indices  # the first copy of each row that all scenarios repeat, and else −1
    bounded: Indices  # the first-stage columns whose bounds are each scenario's last rows

    def prices(self, found: Prices) -> Iterator[tuple[Array, Array]]:
        """Of each scenario's own rows and columns, for its own objective."""
        blocks, n_first = self.blocks, len(found.first_columns)
        rows = blocks.rows.gather(found.first_rows, found.second_rows)[: len(self.originals)]
        columns = blocks.columns.gather(found.first_columns, found.second_columns)
        is_shared = self.originals >= 0
        rows[is_shared] = rows[self.originals[is_shared]]
        starts = np.append(0, self.row_ends)
        for number, (position, share) in enumerate(zip(self.positions, self.shares, strict=True)):
            own = slice(starts[number], starts[number + 1])
            with np.errstate(invalid="ignore"):  # a share of 0 leaves the prices unknown
                own_rows = rows[own] / np.where(is_shared[own], 1.0, share)
                own_columns = columns[position] / np.where(position < n_first, 1.0, share)
            height = len(own_rows) - len(self.bounded)
            own_columns[np.argsort(position)[self.bounded]] += own_rows[height:]
            yield own_rows[:height], own_columns


def normalized(probabilities: Array, names: Sequence[str], any_sum: bool = False) -> Array:
    """They weight the first stage's costs too, so they must sum to exactly 1."""
    for name, probability in zip(names, probabilities, strict=True):
        if not 0 <= probability < np.inf:
            raise InputError(
                f"the probability of {name!r} is {probability:g}: it must be 0 or more"
            )
    total = probabilities.sum()
    if total == 0 or (abs(total - 1) > WRONG_SUM and not any_sum):
        raise InputError(
            f"the probabilities of the {len(names)} scenarios sum to {total:.6g}, not 1: "
            "add any scenario that is missing, or normalize them"
        )
    if abs(total - 1) > ROUNDED_SUM and not any_sum:
        message = f"the probabilities sum to {total:.8g}, and are rescaled to sum to 1"
        warnings.warn(message, UserWarning, stacklevel=3)
    return probabilities / total


def stack(scenarios: Sequence[Scenario], probabilities: Array, own_bounds: bool = True) -> Stack:
    """Without `own_bounds`, all scenarios get each one's bounds on x, as in release 0.2."""
    firsts = _matched_first_stages(scenarios)
    models, names = [each.model for each in scenarios], [each.name for each in scenarios]
    bounded, (lower, upper) = np.empty(0, np.int64), common_bounds(models, firsts, names)
    if own_bounds:
        models, bounded, lower, upper = with_own_bounds_as_rows(models, firsts, lower, upper)
    positions, start = [], firsts.shape[1]
    for scenario, first in zip(scenarios, firsts, strict=True):
        position = np.full(scenario.model.n_columns, -1)
        position[first] = np.arange(len(first))
        size = scenario.model.n_columns - len(first)
        position[position < 0] = np.arange(start, start + size)
        positions.append(position)
        start += size
    model = _constraints(models, positions, start)
    model.lower[: len(lower)], model.upper[: len(upper)] = lower, upper
    row_ends = np.cumsum([each.n_rows for each in models])
    columns, rows, originals = _members(scenarios, model, firsts.shape[1], row_ends)
    blocks, growth = align(model, len(scenarios), columns, rows)
    if not is_wasteful(blocks, growth):
        blocks = with_objectives(blocks, models, firsts, positions)
        shares = np.ones(len(models))
        return Stack(blocks, probabilities, positions, True, shares, row_ends, originals, bounded)
    message = "the scenarios have too few rows and columns in common, so they are solved as one"
    warnings.warn(message, UserWarning, stacklevel=3)
    model = replace(
        model,
        column_names=_qualified(model.column_names, columns.scenario, names),
        row_names=_qualified(model.row_names, rows.scenario, names),
    )
    whole = expectation(models, probabilities, positions, model)
    first, every = np.arange(firsts.shape[1]), np.arange(model.n_columns)
    blocks = with_objectives(in_one_block(model, columns, rows), [whole], first[None], [every])
    return Stack(blocks, np.ones(1), positions, False, probabilities, row_ends, originals, bounded)


def _matched_first_stages(scenarios: Sequence[Scenario]) -> Indices:
    """A row for each scenario: its first-stage columns, in the first scenario's order."""
    leader, firsts = scenarios[0], []
    wanted = {leader.model.column_names[column]: column for column in leader.first}
    if not wanted:
        raise InputError(f"scenario {leader.name!r} has no first-stage variable")
    integer = leader.model.integer[list(wanted.values())]
    for scenario in scenarios:
        model, pair = scenario.model, f"scenarios {leader.name!r} and {scenario.name!r}"
        own = {model.column_names[column]: column for column in scenario.first}
        if odd := own.keys() ^ wanted.keys():
            holder = scenario if min(odd) in own else leader
            raise InputError(
                f"the first stages of {pair} disagree: only that of {holder.name!r} "
                f"has {min(odd)!r}"
            )
        firsts.append([own[name] for name in wanted])
        if (differs := model.integer[firsts[-1]] != integer).any():
            raise InputError(
                f"the first stages of {pair} disagree: {list(wanted)[differs.argmax()]!r} is "
                "integer in only one of them"
            )
        if model.sense != leader.model.sense:
            raise InputError(f"{pair} disagree: one minimises and the other maximises")
    return np.array(firsts)


def _constraints(models: Sequence[FlatModel], positions: list[Indices], size: int) -> FlatModel:
    """The rows and the bounds of all scenarios, with no objective yet."""
    position = np.concatenate(positions)

    def joined(field: str) -> Array:
        return np.concatenate([getattr(model, field) for model in models])

    lower, upper, integer = np.zeros(size), np.zeros(size), np.zeros(size, bool)
    lower[position], upper[position] = joined("lower"), joined("upper")
    integer[position] = joined("integer")
    names = np.empty(size, object)
    names[position] = [name for model in models for name in model.column_names]
    lengths = np.concatenate([np.diff(model.matrix.indptr) for model in models])
    matrix = sparse(
        (len(lengths), size),
        np.repeat(np.arange(len(lengths)), lengths),
        np.concatenate([at[m.matrix.indices] for m, at in zip(models, positions, strict=True)]),
        np.concatenate([model.matrix.data for model in models]),
    )
    return FlatModel(
        sense=models[0].sense,
        constant=0.0,
        cost=np.zeros(size),
        hessian=sparse((size, size)),
        matrix=matrix,
        row_lower=joined("row_lower"),
        row_upper=joined("row_upper"),
        lower=lower,
        upper=upper,
        integer=integer,
        column_names=names.tolist(),
        row_names=[name for model in models for name in model.row_names],
    )


def _members(
    scenarios: Sequence[Scenario], model: FlatModel, n_first: int, row_ends: Indices
) -> tuple[Members, Members, Indices]:
    """The columns, the rows, and the `shared_rows`."""
    numbers = np.arange(len(scenarios))
    widths = [scenario.model.n_columns - n_first for scenario in scenarios]
    heights = np.diff(row_ends, prepend=0)
    of_column = np.append(np.full(n_first, FIRST), np.repeat(numbers, widths))
    of_row = np.repeat(numbers, heights)
    originals = shared_rows(model, of_column, of_row)
    of_row = without_repeats(of_row, originals)
    row_keys = numbered_items(model.row_names)
    for scenario, start in zip(scenarios, row_ends - heights, strict=True):
        row_keys[start + np.array(scenario.numbered_rows, np.int64)] = NO_KEY
    return (
        Members(of_column, numbered_items(model.column_names), model.column_names.__getitem__),
        Members(of_row, row_keys, model.row_names.__getitem__),
        originals,
    )


def _qualified(names: Sequence[str], scenario: Indices, scenarios: Sequence[str]) -> list[str]:
    pairs = zip(names, scenario.tolist(), strict=True)
    return [name if number < 0 else f"{scenarios[number]}.{name}" for name, number in pairs]
