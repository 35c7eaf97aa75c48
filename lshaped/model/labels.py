"""Match labelled data, such as pandas objects, to the columns, rows and scenarios of a problem.

Labels are compared as text. The labels 0, 1, 2, … in that order, which pandas gives to data that
has none, stand for positions.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from numbers import Number
from typing import Any

import numpy as np
import scipy.sparse as sp

from lshaped.model.data import Indices
from lshaped.support.errors import InputError
from lshaped.support.text import printable

_MOST_LISTED = 5  # odd labels in one message


class Names(tuple[str, ...]):
    """Names as text, which remember the labels that they were made from, such as years."""

    labels: Any

    @classmethod
    def of(cls, labels: Iterable[Any]) -> Names:
        if isinstance(labels, Names):
            return labels
        kept = labels if hasattr(labels, "get_indexer") else list(labels)  # a pandas Index
        names = cls(map(_text, kept))
        names.labels = kept
        return names


def distinct(names: Sequence[str], form: str = "{} ({})") -> Sequence[str]:
    """Modelling tools and files let names repeat. The second `x` becomes `x (2)`."""
    taken = set(names)
    if len(taken) == len(names):
        return names
    seen: Counter[str] = Counter()
    renamed = []
    for name in names:
        seen[name] += 1
        while seen[name] > 1 and form.format(name, seen[name]) in taken:
            seen[name] += 1
        renamed.append(name if seen[name] == 1 else form.format(name, seen[name]))
    return renamed


def _text(label: Any) -> str:
    if isinstance(label, tuple):  # NumPy's scalars would show their types inside a tuple
        return str(tuple(part.item() if isinstance(part, np.generic) else part for part in label))
    return str(label)


def as_names(name: str, value: Iterable[Any] | None) -> Names | None:
    if value is None:
        return None
    if not isinstance(value, Iterable) or isinstance(value, set | frozenset):  # which has no order
        raise InputError(f"{name} must be a list of names, not {value!r}")
    names = Names.of(value)
    if len(set(names)) < len(names):
        raise InputError(f"{name} must hold distinct names, but repeats {_repeated(names)}")
    return names


def require_length(name: str, names: Sequence[str] | None, size: int) -> None:
    if names is not None and len(names) != size:
        raise InputError(f"{name} must hold {size} distinct names, but has {len(names)}")


class Axis:
    """The columns, the rows or the scenarios. The first labels that it meets fix their order."""

    def __init__(self, noun: str, names: Iterable[str] | None = None, source: str = "") -> None:
        """`source` says where the `names` come from, for messages."""
        self.noun, self.source = noun, source
        self._order = None if names is None else Names.of(names)
        self._numbered = 0  # the length of any data that was labelled by position
        if self._order is not None and _are_positions(self._order.labels):
            self._numbered = len(self._order)
            self._order = None

    @property
    def names(self) -> Names | None:
        """None unless the labels tell the entries apart, and are more than positions."""
        order = self._order
        return order if order is not None and len(set(order)) == len(order) else None

    @property
    def labels(self) -> Names | range | None:
        """What data that comes later must match."""
        return self._order or range(self._numbered) or None

    @property
    def names_or_positions(self) -> Names | None:
        return self.names or _positions(self._numbered) or None

    def match(self, field: str, labels: Any) -> Indices | None:
        """Where each entry of the axis stands among `labels`, or None if they are in order."""
        if self._order is not None and (labels is self._order or labels is self._order.labels):
            return None
        if _are_positions(labels):
            return self._match_positions(field, len(labels))
        given = Names.of(labels)
        if self._order is not None:
            return self._permutation(field, given, self._order)
        if self._numbered and not set(given).isdisjoint(positions := _positions(self._numbered)):
            return self._permutation(field, given, positions)
        # A resampled or concatenated frame repeats its index, and means nothing by it.
        if self.noun != "scenario" and not all(name.isdigit() for name in given):
            self._require_distinct(field, given)
        self._order, self.source = given, field
        return None

    def _match_positions(self, field: str, count: int) -> Indices | None:
        if self._order is None:
            if not self._numbered:
                self._numbered, self.source = count, field
            return None
        positions = _positions(count)
        if set(self._order).isdisjoint(positions):
            return None
        return self._permutation(field, positions, self._order)

    def _permutation(self, field: str, given: Names, wanted: Names) -> Indices | None:
        if given == wanted:
            return None
        self._require_distinct(field, given)
        self._require_distinct(self.source, wanted)
        place, known = {name: position for position, name in enumerate(given)}, set(wanted)
        faults = []
        if unknown := [name for name in given if name not in known]:
            faults.append(f"names {_listed(unknown)} in addition")
        if missing := [name for name in wanted if name not in place]:
            faults.append(f"has no value for {_listed(missing)}")
        if faults:
            raise InputError(
                f"the {self.noun} labels of {field} do not match those of {self.source}: "
                f"{field} {', and '.join(faults)}"
            )
        return np.array([place[name] for name in wanted])

    def _require_distinct(self, field: str, names: Names) -> None:
        if len(set(names)) < len(names):
            raise InputError(
                f"{field} repeats the {self.noun} label {_repeated(names)}, so it cannot be matched"
            )


def aligned(field: str, value: Any, axes: Sequence[Axis]) -> Any:
    """`value` without its labels, and in the order of `axes`, the last of which it has.

    It may be a pandas or xarray object, a dict, or a list of those. Other values pass unchanged.
    """
    if isinstance(value, Mapping) and not sp.issparse(value):
        items = [aligned(f"{field}[{key!r}]", item, axes) for key, item in value.items()]
        depth = 1 + max(map(_depth, items[:1]), default=0)
        order = axes[-depth].match(field, list(value)) if depth <= len(axes) else None
        return items if order is None else [items[position] for position in order]
    if isinstance(value, list | tuple):
        if all(
            issubclass(kind, Number | np.ndarray | np.generic) for kind in set(map(type, value))
        ):
            return value
        return [aligned(f"{field}[{k}]", item, axes) for k, item in enumerate(value)]
    labels = labels_of(value)
    if not labels or len(labels) > len(axes):
        return value
    array = np.asarray(value)
    for dimension in range(-1, -len(labels) - 1, -1):
        if labels[dimension] is not None:
            order = axes[dimension].match(field, labels[dimension])
            array = array if order is None else array.take(order, dimension)
    return array


def aligned_probabilities(value: Any, scenarios: Axis) -> Any:
    """Shuffled positions, beside data with no labels, could be labels or a sorted table's index."""
    is_unlabelled = scenarios.labels is None
    probabilities = aligned("probabilities", value, [scenarios])
    if is_unlabelled and (names := scenarios.names) and set(names) == set(_positions(len(names))):
        listed = np.asarray(probabilities)
        if not np.array_equal(listed, listed[[int(name) for name in names]]):
            raise InputError(
                f"probabilities has the labels {_listed(names)}, but the random data has none. "
                "Use its .sort_index() if they number the scenarios, and else its .to_numpy()"
            )
    return probabilities


def labels_of(value: Any) -> list[Any]:
    """The labels along each dimension, or None for one that has none. Plain data gives []."""
    library = {kind.__module__.partition(".")[0] for kind in type(value).__mro__}
    if "pandas" in library:
        return list(getattr(value, "axes", []))
    if "xarray" in library:
        return [value.indexes.get(dimension) for dimension in value.dims]
    if "polars" in library and hasattr(value, "columns"):
        return [None, value.columns]
    return []


def _depth(value: Any) -> int:
    if isinstance(value, list | tuple):
        return 1 + max(map(_depth, value[:1]), default=0)
    return len(getattr(value, "shape", ()))


def _are_positions(labels: Any) -> bool:
    if isinstance(labels, range):
        return labels == range(len(labels))
    if hasattr(labels, "get_indexer"):
        return labels.dtype.kind in "iu" and np.array_equal(labels, np.arange(len(labels)))
    return all(isinstance(each, Number) and each == k for k, each in enumerate(labels))


def _positions(count: int) -> Names:
    return Names.of(range(count))


def _repeated(names: Sequence[str]) -> str:
    return _listed([name for name, count in Counter(names).items() if count > 1])


def _listed(names: Sequence[str]) -> str:
    shown = ", ".join(f"'{printable(name)}'" for name in names[:_MOST_LISTED])
    return shown + (f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else "")
