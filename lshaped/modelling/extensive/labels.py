"""The word in a name that says which scenario it belongs to, such as dry in sold(dry,wheat)."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from lshaped.model.data import Indices
from lshaped.modelling.blocks.groups import numbered_items
from lshaped.modelling.blocks.placement import NO_KEY, Members
from lshaped.modelling.extensive.graph import Components

_WORD = re.compile(r"\d+|[^\W\d_]+")
_MOSTLY = 0.8  # of a family's words must be labels, for that word to be taken as its label


def leading_word(name: str) -> str:
    word = _WORD.search(name)
    return word[0] if word else ""


@dataclass(frozen=True)
class Labelling:
    labels: list[str | None]  # of each component
    families: Indices  # of each component: those of one family have names of one form


def labellings(names: Sequence[str], components: Components) -> list[Labelling]:
    """One for each word that may be the label: it stands in every name of its component."""
    words: list[list[str]] = []  # of each component's first name
    common: list[set[str]] = []
    for name, component in zip(names, components.of_column.tolist(), strict=True):
        if component == len(words):
            words.append(_WORD.findall(name))
            common.append(set(words[-1]))
        elif component >= 0 and common[component]:
            common[component].intersection_update(_WORD.findall(name))
    by_variable = numbered_items((len(each), *each[:1]) for each in words)
    by_length = numbered_items(map(len, words))  # for names that open with the label
    for families in (by_variable, by_length):
        if found := list(_labellings(words, common, families, components.sizes)):
            return found
    return []


def _labellings(
    words: list[list[str]], common: list[set[str]], families: Indices, sizes: Indices
) -> Iterator[Labelling]:
    members = defaultdict(list)
    for component, family in enumerate(families.tolist()):
        members[family].append(component)
    options = {
        family: {
            place: set(column)
            for place, column in enumerate(zip(*(words[each] for each in own), strict=True))
            if all(word in common[each] for word, each in zip(column, own, strict=True))
        }
        for family, own in members.items()
    }
    for lead, known in options[int(np.bincount(families, sizes).argmax())].items():
        if len(known) < 2:
            continue
        labels: list[str | None] = [None] * len(words)
        for family, own in members.items():
            if (place := _best_place(options[family], known, lead)) is not None:
                for component in own:
                    labels[component] = words[component][place]
        if sizes[[label is not None for label in labels]].sum() >= _MOSTLY * sizes.sum():
            yield Labelling(labels, families)


def _best_place(options: dict[int, set[str]], known: set[str], lead: int) -> int | None:
    """Where a family's names have the `known` labels. In doubt, where the largest family has."""
    fitting = [at for at, seen in options.items() if len(seen & known) >= _MOSTLY * len(seen)]
    return max(fitting, key=lambda at: (len(options[at] & known), at == lead), default=None)


def scenario_name(name: str, label: str) -> str:
    """The label with the letters that lead up to it: Scen2 for the 2 in Scen2.sold(wheat)."""
    start = next(_places(name, label), 0)
    letters = re.search(r"[^\W\d_]*$", name[:start])
    return letters[0] + label if letters and label.isdigit() else label


def keyed(names: Sequence[str], scenario: Indices, labels: Sequence[str] | None) -> Members:
    """Entries match if their names do, once a * stands for each one's label."""
    keys, headings = np.full(len(names), NO_KEY), {}
    if labels is not None:
        second = np.flatnonzero(scenario >= 0).tolist()
        starred = [
            _starred(names[entry], labels[own])
            for entry, own in zip(second, scenario[second].tolist(), strict=True)
        ]
        # In y(1,1) the label may be either word. The reading that other scenarios share is right.
        votes = Counter(form for forms in starred for form in forms)
        for entry, forms in zip(second, starred, strict=True):
            if forms:
                headings[entry] = forms[0] if len(forms) == 1 else max(forms, key=votes.__getitem__)
        if 2 * sum(votes[form] > 1 for form in headings.values()) < len(headings) or not headings:
            headings = {}  # the names are serial numbers, and hold a label only by chance
        keys[list(headings)] = numbered_items(headings.values())
    return Members(scenario, keys, lambda entry: headings.get(entry, names[entry]))


def _starred(name: str, label: str) -> list[str]:
    return [f"{name[:start]}*{name[start + len(label) :]}" for start in _places(name, label)]


def _places(name: str, label: str) -> Iterator[int]:
    """Where the label stands as a whole word."""
    continues = str.isdigit if label.isdigit() else str.isalpha
    start = name.find(label)
    while start >= 0:
        stop = start + len(label)
        if not (continues(name[start - 1 : start]) or continues(name[stop : stop + 1])):
            yield start
        start = name.find(label, stop)
