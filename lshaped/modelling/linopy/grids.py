"""The labelled arrays of a linopy model, laid end to end as its columns or its rows."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lshaped.model.data import Array, Indices
from lshaped.modelling.blocks.placement import FIRST, NO_KEY, Members
from lshaped.support.errors import InputError


@dataclass(frozen=True, eq=False)
class Grid:
    """A variable or a constraint, with the cells that are not masked."""

    name: str
    labels: Any  # linopy's DataArray of the cells' numbers
    cells: Indices  # positions in the flattened array

    @property
    def axes(self) -> list[Any]:
        return [self.labels.get_index(dimension) for dimension in self.labels.dims]

    @cached_property
    def _texts(self) -> list[list[str]]:
        return [[_text(label) for label in axis] for axis in self.axes]

    def cell_name(self, cell: int, without: Hashable = None) -> str:
        words = []
        for dimension, texts in zip(self.labels.dims[::-1], self._texts[::-1], strict=True):
            cell, position = divmod(cell, len(texts))
            if dimension != without:
                words.append(texts[position])
        return f"{self.name}[{','.join(reversed(words))}]" if words else self.name

    def places(self, dimension: Hashable, scenarios: Any) -> tuple[Indices, Indices]:
        """The scenario of each cell, and its position in the array of the other dimensions."""
        if dimension not in self.labels.dims:
            return np.full(len(self.cells), FIRST), np.full(len(self.cells), NO_KEY)
        axis, shape = self.labels.dims.index(dimension), self.labels.shape
        inner = int(np.prod(shape[axis + 1 :]))
        outer, within = np.divmod(self.cells, inner)
        before, position = np.divmod(outer, shape[axis])
        numbers = scenarios.get_indexer(self.labels.get_index(dimension))
        return numbers[position], before * inner + within

    def filled(self, values: Array) -> Any:
        """A DataArray of the cells' values, which is NaN where there is no cell."""
        whole = np.full(self.labels.size, np.nan)
        whole[self.cells] = values
        array = self.labels.copy(deep=False, data=whole.reshape(self.labels.shape))
        array.attrs = {}
        return array


class Grids(Sequence[str]):
    """All variables, or all constraints. As a sequence, it spells each cell's name on demand."""

    def __init__(self, grids: Iterable[Grid]) -> None:
        self.grids = list(grids)
        self._starts = np.cumsum([0, *(len(grid.cells) for grid in self.grids)])

    def __len__(self) -> int:
        return int(self._starts[-1])

    def __getitem__(self, entry: Any) -> Any:
        return self.name(entry)

    def name(self, entry: int, without: Hashable = None) -> str:
        number = int(self._starts.searchsorted(entry, side="right")) - 1
        grid = self.grids[number]
        return grid.cell_name(int(grid.cells[entry - self._starts[number]]), without)

    def is_like(self, other: "Grids") -> bool:
        """Whether both have the same arrays, with the same coordinates."""
        return len(self.grids) == len(other.grids) and all(
            (mine.name, mine.labels.dims) == (theirs.name, theirs.labels.dims)
            and all(a.equals(b) for a, b in zip(mine.axes, theirs.axes, strict=True))
            for mine, theirs in zip(self.grids, other.grids, strict=True)
        )

    def parts(self, values: NDArray[Any]) -> Iterable[tuple[Grid, NDArray[Any]]]:
        """Each grid, with a view of its own values."""
        return zip(self.grids, np.split(values, self._starts[1:-1]), strict=False)

    def scenarios(self, dimension: Hashable) -> list[Any]:
        """The index of each array that has the dimension."""
        having = [grid for grid in self.grids if dimension in grid.labels.dims]
        for grid in having:
            if not grid.labels.get_index(dimension).is_unique:
                raise InputError(f"{grid.name!r} repeats a label of its dimension {dimension!r}")
        return [grid.labels.get_index(dimension) for grid in having]

    def members(self, dimension: Hashable, scenarios: Any) -> Members:
        scenario, keys, offset = np.empty(len(self), np.int64), np.empty(len(self), np.int64), 0
        for grid, start in zip(self.grids, self._starts, strict=False):
            part = slice(start, start + len(grid.cells))
            scenario[part], own_keys = grid.places(dimension, scenarios)
            keys[part] = np.where(own_keys == NO_KEY, NO_KEY, own_keys + offset)
            offset += grid.labels.size
        return Members(scenario, keys, lambda entry: self.name(entry, without=dimension))


def _text(label: Any) -> str:
    return ",".join(map(str, label)) if isinstance(label, tuple) else str(label)
