"""`from_pyomo`, and the problem that it returns."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from lshaped.model import validation
from lshaped.model.data import Array
from lshaped.model.labels import Axis, Names, aligned, as_names
from lshaped.model.problem import Problem
from lshaped.model.stage import assign
from lshaped.modelling.blocks.assembly import assemble
from lshaped.modelling.blocks.stacking import normalized, stack
from lshaped.support.errors import InputError

if TYPE_CHECKING:
    from lshaped.modelling.pyomo.translation import Translation


@dataclass(frozen=True, init=False, eq=False, repr=False)
class PyomoProblem(Problem):
    models: dict[Any, Any]  # of the scenarios, by name. They hold the latest solve's answer.


def from_pyomo(
    scenario_creator: Callable[..., Any],
    names: Iterable[Any],
    *,
    first: Callable[[Any], Any] | None = None,
    probabilities: Any = None,
    **kwargs: Any,
) -> PyomoProblem:
    """The two-stage problem of a Pyomo model that is built for one scenario at a time.

    Args:
        scenario_creator: `scenario_creator(name, **kwargs)` builds a scenario's whole model, with
            both stages and with costs that are not weighted.
        names: of the scenarios.
        first: `first(model)` returns the first-stage variables. By default they are read from
            mpi-sppy's `_mpisppy_node_list`.
        probabilities: a list, or a dict by name. By default they are read from mpi-sppy's
            `_mpisppy_probability`, and are equal where there is none.
    """
    try:
        from lshaped.modelling.pyomo.translation import Namer, Translation, require_concrete
    except ImportError:
        raise InputError("from_pyomo needs Pyomo: install lshaped with its extra [pyomo]") from None
    labels = _scenario_names(names)
    if not callable(scenario_creator):
        raise InputError("scenario_creator must be a function that builds one scenario's model")
    if first is not None and not callable(first):
        raise InputError("first must be a function, such as first=lambda model: [model.x]")
    namer, translations, stated = Namer(), [], []
    for name, label in zip(labels, labels.labels, strict=True):
        model = scenario_creator(label, **kwargs)
        require_concrete(name, model)
        translations.append(Translation(name, model, _first_variables(name, model, first), namer))
        stated.append(getattr(model, "_mpisppy_probability", "uniform"))
    _require_separate(translations)
    chances = _stated(stated, labels) if probabilities is None else _given(probabilities, labels)
    return _joined(translations, labels, normalized(chances, labels))


def _joined(
    translations: Sequence[Translation], names: Names, probabilities: Array, own_bounds: bool = True
) -> PyomoProblem:
    from lshaped.modelling.pyomo.answer import PyomoFrontEnd

    scenarios = [each.scenario for each in translations]
    stacked = stack(scenarios, probabilities, own_bounds)
    pairs = zip(scenarios, stacked.positions, strict=True)
    problem = assemble(
        PyomoProblem,
        stacked.blocks,
        stacked.probabilities,
        names if stacked.is_split else None,
        [position[column] for each, position in pairs for column in each.substituted],
    )

    def read_as_released() -> Problem:
        return _joined([each.with_numbers() for each in translations], names, probabilities, False)

    models = {label: each.model for label, each in zip(names.labels, translations, strict=True)}
    front_end = PyomoFrontEnd(translations, stacked, read_as_released)
    assign(problem, {"models": models, "front_end": front_end})
    return problem


def _require_separate(translations: Sequence[Translation]) -> None:
    """One variable cannot hold the values of two scenarios."""
    owners: dict[int, str] = {}
    for each in translations:
        name, first = each.scenario.name, set(each.scenario.first)
        second = (variable for at, variable in enumerate(each.variables) if at not in first)
        for item in (each.model, *second):
            if (owner := owners.setdefault(id(item), name)) != name:
                shared = "the model" if item is each.model else f"the variable {item.name!r}"
                raise InputError(
                    f"the scenarios {owner!r} and {name!r} share {shared}, but each needs its own "
                    "to hold its answer: let scenario_creator return model.clone()"
                )


def _scenario_names(names: Iterable[Any]) -> Names:
    labels = None if isinstance(names, str) else as_names("names", names)
    if not labels:
        raise InputError(f"names must list at least one scenario, not {names!r}")
    return labels


def _first_variables(name: str, model: Any, first: Callable[[Any], Any] | None) -> list[Any]:
    if first is not None:
        return list(_variables_in(name, first(model)))
    nodes = getattr(model, "_mpisppy_node_list", None)
    if not nodes:
        raise InputError(
            f"the model of {name!r} has no _mpisppy_node_list to say what is decided first: "
            "give first, such as first=lambda model: [model.x]"
        )
    if len(nodes) > 1:
        raise InputError(
            f"the model of {name!r} has {len(nodes)} nodes in _mpisppy_node_list, and so "
            f"{len(nodes) + 1} stages: more than two stages are not supported"
        )
    # mpi-sppy's extensive form ties these further variables across the scenarios as well.
    further = getattr(nodes[0], "nonant_ef_suppl_vardata_list", None) or []
    return list(_variables_in(name, [nodes[0].nonant_vardata_list, further]))


def _variables_in(name: str, item: Any) -> Iterator[Any]:
    """A variable, an indexed one, a slice of one, or any nesting of those."""
    if "is_variable_type" in dir(type(item)):  # a slice would answer any attribute
        if item.is_indexed():
            yield from _variables_in(name, list(item.values()))
            return
        if item.is_variable_type():
            yield item
            return
    elif isinstance(item, Iterable) and not isinstance(item, str):
        for member in item.values() if isinstance(item, Mapping) else item:
            yield from _variables_in(name, member)
        return
    raise InputError(
        f"the first stage of {name!r} must consist of Pyomo variables, "
        f"but has the {type(item).__name__} {item!s:.60}"
    )


def _stated(stated: Sequence[Any], names: Names) -> Array:
    chances = [1 / len(names) if each in (None, "uniform") else each for each in stated]
    for name, chance in zip(names, chances, strict=True):
        if not isinstance(chance, Real):
            raise InputError(
                f'_mpisppy_probability of {name!r} is {chance!r}, not a number or "uniform"'
            )
    return np.array(chances, float)


def _given(probabilities: Any, names: Names) -> Array:
    in_order = aligned("probabilities", probabilities, [Axis("scenario", names, "names")])
    chances = validation.as_numbers("probabilities", in_order)
    if chances.shape != (len(names),):
        raise InputError(
            f"probabilities has shape {chances.shape}, but needs one value for each of the "
            f"{len(names)} scenarios"
        )
    return chances
