"""From connected components to scenarios.

A scenario may have several components: the farmer's sales of wheat have nothing to do with those
of corn. They belong together if that makes every scenario reach the whole first stage.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lshaped.model.data import Indices
from lshaped.modelling.blocks.groups import first_members, numbered, numbered_items, ranks
from lshaped.modelling.blocks.placement import FIRST
from lshaped.modelling.extensive.graph import Components
from lshaped.modelling.extensive.labels import Labelling, labellings, scenario_name

_NEARLY = 0.8  # of the best coverage: among groupings that reach it, the finest is taken


@dataclass(frozen=True, eq=False)
class Grouping:
    scenario: Indices  # of each column
    count: int
    coverage: float  # the share of the linking first-stage columns that a scenario has, on average
    labels: list[str] | None = None  # the word that marks each scenario in the names
    names: list[str] | None = None


def group(components: Components, names: Sequence[str]) -> Grouping:
    """There must be at least one component."""
    named = labellings(names, components)
    families = named[0].families if named else np.zeros(components.count, np.int64)
    candidates = [_by_label(components, each, names) for each in named]
    candidates.append(_one_each(components, families))
    is_poor = max(each.coverage for each in candidates) < _NEARLY
    if is_poor and (dealt := _by_reach(components, families)) is not None:
        candidates.append(dealt)
    best = max(each.coverage for each in candidates)
    good = [each for each in candidates if each.coverage >= _NEARLY * best]
    return max(good, key=lambda each: each.count)


def _by_label(components: Components, labelling: Labelling, names: Sequence[str]) -> Grouping:
    labels = [label for label in dict.fromkeys(labelling.labels) if label is not None]
    labels.sort(key=lambda label: int(label) if label.isdecimal() else -1)
    numbers = {label: number for number, label in enumerate(labels)}
    scenario = np.array([numbers.get(label or "", FIRST) for label in labelling.labels])
    found = _completed(components, scenario, labelling.families)
    columns = np.flatnonzero(~components.is_first & (scenario[components.of_column] >= 0))
    leaders = columns[first_members(found.scenario[columns])]
    called = [scenario_name(names[at], label) for at, label in zip(leaders, labels, strict=True)]
    return Grouping(found.scenario, found.count, found.coverage, labels, called)


def _one_each(components: Components, families: Indices) -> Grouping:
    """Each component is a scenario, but for the small ones that are strays or have no link."""
    is_small = components.sizes <= max(1, components.largest // 2)
    is_major = ~components.is_stray & (components.is_linked | ~is_small)
    is_major |= ~is_major.any()
    return _completed(components, np.where(is_major, np.cumsum(is_major) - 1, FIRST), families)


def _by_reach(components: Components, families: Indices) -> Grouping | None:
    """With no names to go by: N components of each reach make N scenarios, in their order."""
    kinds = numbered(components.reach)
    copies = np.bincount(kinds)[kinds]
    count = int(np.gcd.reduce(copies[components.is_linked & ~components.is_stray], initial=0))
    if count < 2:
        return None
    return _completed(components, ranks(kinds) * count // copies, families)


def _completed(components: Components, scenario: Indices, families: Indices) -> Grouping:
    """Components with no scenario yet are dealt out in turn, those of each reach by themselves."""
    count, is_placed = int(scenario.max()) + 1, scenario >= 0
    owners, columns = components.links
    is_known = is_placed[owners]
    coverage = min(
        _coverage(scenario[owners[is_known]], columns[is_known], count),
        _coverage(scenario[is_placed], families[is_placed], count),
    )
    scenario = scenario.copy()
    scenario[~is_placed] = ranks(numbered_items(components.reach[~is_placed].tolist())) % count
    return Grouping(
        np.where(components.is_first, FIRST, scenario[components.of_column]), count, coverage
    )


def _coverage(scenarios: Indices, features: Indices, count: int) -> float:
    if not len(features):
        return 1.0
    return len(np.unique(features * count + scenarios)) / (count * len(np.unique(features)))
