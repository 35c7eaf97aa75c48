"""The word in a name that says which scenario it belongs to, such as dry in sold(dry,wheat)."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np

from lshaped.model.data import Indices
from lshaped.modelling.blocks.groups import numbered_items, ranks
from lshaped.modelling.blocks.placement import NO_KEY, Members
from lshaped.modelling.extensive.graph import Components

_WORD = re.compile(r"\d+|[^\W\d_]+")
_MOSTLY = 0.8  # of a family's words must be labels, for that word to be taken as its label
_SAMPLED = 16  # names of a component, in which a word must stand to count as common to all
_EXAMPLES = 3  # scenarios from which the forms of the names are learnt
_SHARED = 0.25  # of the forms must recur in another scenario, or the names are serial numbers
_BLANK = "\0"  # the place of the label in a form


def leading_word(name: str) -> str:
    word = _WORD.search(name)
    return word[0] if word else ""


@dataclass(frozen=True)
class Labelling:
    labels: list[str | None]  # of each component
    families: Indices  # of each component: those of one family have names of one form


def labellings(names: Sequence[str], components: Components) -> list[Labelling]:
    """One for each word that may be the label: it stands in every name of its component."""
    columns = np.flatnonzero(~components.is_first)
    owners = components.of_column[columns]
    is_sampled = ranks(owners) % np.maximum(components.sizes // _SAMPLED, 1)[owners] == 0
    words: list[list[str]] = []  # of each component's first name
    common: list[set[str]] = []
    for column, owner in zip(
        columns[is_sampled].tolist(), owners[is_sampled].tolist(), strict=True
    ):
        if owner == len(words):
            words.append(_WORD.findall(names[column]))
            common.append(set(words[-1]))
        else:
            common[owner].intersection_update(_WORD.findall(names[column]))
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
    letters = re.search(r"(?<![^\W\d_])[^\W\d_]*+$", name[:start])
    return letters[0] + label if letters and label.isdigit() else label


def keyed(names: Sequence[str], scenario: Indices, labels: Sequence[str] | None) -> Members:
    """Entries match if their names do, once a * stands for each one's label."""
    keys = np.full(len(names), NO_KEY)
    forms: dict[str, int] = {}
    if labels is not None:
        order = np.argsort(scenario, kind="stable")
        members = np.split(order, np.searchsorted(scenario[order], np.arange(len(labels))))[1:]

        def read_closely(entries: Indices) -> None:
            owners = (labels[own] for own in scenario[entries].tolist())
            found = _forms([names[entry] for entry in entries.tolist()], owners)
            keys[entries] = [
                forms.setdefault(each, len(forms)) if each else NO_KEY for each in found
            ]

        read_closely(np.concatenate(members[:_EXAMPLES]))
        if np.count_nonzero(np.bincount(keys[keys != NO_KEY]) > 1) < _SHARED * len(forms):
            return keyed(names, scenario, None)
        # It is much quicker to spell the known forms with each label than to take names apart.
        known = "\n".join(forms)
        for entries, label in zip(members[_EXAMPLES:], labels[_EXAMPLES:], strict=True):
            if forms and len(forms) <= _EXAMPLES * len(entries):
                spelled = dict(zip(known.replace(_BLANK, label).split("\n"), count()))
                keys[entries] = [spelled.get(names[entry], NO_KEY) for entry in entries.tolist()]
        if forms:
            read_closely(np.flatnonzero((keys == NO_KEY) & (scenario >= _EXAMPLES)))
    headings = [form.replace(_BLANK, "*") for form in forms]
    return Members(
        scenario,
        keys,
        lambda entry: names[entry] if keys[entry] == NO_KEY else headings[keys[entry]],
    )


def _forms(names: list[str], labels: Iterable[str]) -> list[str | None]:
    """Each name with a blank for its label, or None if it has no label."""
    readings = [
        [name[:start] + _BLANK + name[start + len(label) :] for start in _places(name, label)]
        for name, label in zip(names, labels, strict=True)
    ]
    # In y(1,1) the label may be either word. The reading that other scenarios share is right.
    votes = Counter(form for each in readings for form in each)
    return [max(each, key=votes.__getitem__, default=None) for each in readings]


def _places(name: str, label: str) -> Iterator[int]:
    """Where the label stands as a whole word."""
    continues = str.isdigit if label.isdigit() else str.isalpha
    start = name.find(label)
    while start >= 0:
        stop = start + len(label)
        if not (continues(name[start - 1 : start]) or continues(name[stop : stop + 1])):
            yield start
        start = name.find(label, stop)
