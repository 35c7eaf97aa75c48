"""`from_pyomo`, and the problem that it returns."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from lshaped.model import validation
from lshaped.model.data import Array
from lshaped.model.labels import Axis, Names, aligned, as_names
from lshaped.model.problem import Problem
from lshaped.model.stage import assign
from lshaped.modelling.blocks.assembly import assemble, require_continuous_recourse
from lshaped.modelling.blocks.stacking import normalized, stack
from lshaped.modelling.pyomo.answer import PyomoFrontEnd
from lshaped.support.errors import InputError

_RELAX_REMEDY = "Give it a continuous domain to relax it"


@dataclass(frozen=True, init=False, eq=False, repr=False)
class PyomoProblem(Problem):
    @property
    def models(self) -> dict[Any, Any]:
        """Each scenario's Pyomo model by name. Its variables hold the latest solve's answer."""
        front_end: Any = self.front_end
        return front_end.loaded_models(self)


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
        from lshaped.modelling.pyomo.translation import Namer, Translation
    except ImportError:
        raise InputError("from_pyomo needs Pyomo: install lshaped with its extra [pyomo]") from None
    labels = _scenario_names(names)
    if not callable(scenario_creator):
        raise InputError("scenario_creator must be a function that builds one scenario's model")
    if first is not None and not callable(first):
        raise InputError("first must be a function, such as first=lambda model: [model.x]")
    namer, models, translations, stated = Namer(), {}, [], []
    for name, label in zip(labels, labels.labels, strict=True):
        model = models[label] = scenario_creator(label, **kwargs)
        _require_concrete(name, model)
        translations.append(Translation(name, model, _first_variables(name, model, first), namer))
        stated.append(getattr(model, "_mpisppy_probability", "uniform"))
    chances = _stated(stated, labels) if probabilities is None else _given(probabilities, labels)
    stacked = stack([each.scenario for each in translations], normalized(chances, labels))
    require_continuous_recourse(stacked.blocks, "from_pyomo", _RELAX_REMEDY)
    problem = assemble(
        PyomoProblem, stacked.blocks, stacked.probabilities, labels if stacked.is_split else None
    )
    variables = [each.variables for each in translations]
    front_end = PyomoFrontEnd(models, variables, stacked.positions, stacked.blocks.columns)
    assign(problem, {"front_end": front_end})
    return problem


def _scenario_names(names: Iterable[Any]) -> Names:
    labels = None if isinstance(names, str) else as_names("names", names)
    if not labels:
        raise InputError(f"names must list at least one scenario, not {names!r}")
    return labels


def _require_concrete(name: str, model: Any) -> None:
    if not hasattr(model, "block_data_objects"):
        raise InputError(
            f"scenario_creator returned {type(model).__name__} for {name!r}, "
            "but must return a ConcreteModel of pyomo.environ"
        )
    if not model.is_constructed():
        raise InputError(f"the model of {name!r} is abstract: return its create_instance(data)")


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
