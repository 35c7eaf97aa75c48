"""`from_pyomo`, and the problem that it returns."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from numbers import Real
from typing import TYPE_CHECKING, Any

from lshaped.model import validation
from lshaped.model.data import Array
from lshaped.model.labels import Axis, Names, aligned, as_names
from lshaped.model.multistage import Multistage
from lshaped.model.problem import Problem
from lshaped.model.stage import assign
from lshaped.modelling.blocks.assembly import assemble
from lshaped.modelling.blocks.stacking import normalized, stack
from lshaped.modelling.pyomo.nodes import Node, nodes_of, variables_in, warn_of_other_probabilities
from lshaped.modelling.trees import TreeScenario, joined
from lshaped.support.errors import InputError

if TYPE_CHECKING:
    from lshaped.modelling.pyomo.translation import Translation


@dataclass(frozen=True, init=False, eq=False, repr=False)
class PyomoProblem(Problem):
    models: dict[Any, Any]  # of the scenarios, by name. They hold the latest solve's answer.


@dataclass(frozen=True, init=False, eq=False, repr=False)
class PyomoMultistage(Multistage):
    models: dict[Any, Any]


def from_pyomo(
    scenario_creator: Callable[..., Any],
    names: Iterable[Any],
    *,
    first: Callable[[Any], Any] | None = None,
    probabilities: Any = None,
    **kwargs: Any,
) -> PyomoProblem | PyomoMultistage:
    """The problem of a Pyomo model that is built for one scenario at a time.

    It is a `Multistage` if mpi-sppy's `_mpisppy_node_list` has more than one node.

    Args:
        scenario_creator: `scenario_creator(name, **kwargs)` builds a scenario's whole model, with
            all stages and with costs that are not weighted.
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
    namer, translations, paths, stated = Namer(), [], [], []
    for name, label in zip(labels, labels.labels, strict=True):
        model = scenario_creator(label, **kwargs)
        require_concrete(name, model)
        if first is None:
            nodes = nodes_of(name, model)
        else:
            nodes = [Node("ROOT", [*variables_in(name, first(model))])]
        decided = [variable for node in nodes for variable in node.variables]
        translations.append(Translation(name, model, decided, namer))
        paths.append(nodes)
        stated.append(getattr(model, "_mpisppy_probability", "uniform"))
    _require_separate(translations)
    chances = _stated(stated, labels) if probabilities is None else _given(probabilities, labels)
    if max(map(len, paths)) > 1:
        return _joined_as_tree(translations, paths, labels, normalized(chances, labels))
    return _joined(translations, labels, normalized(chances, labels))


def _joined_as_tree(
    translations: Sequence[Translation], paths: list[list[Node]], names: Names, probabilities: Array
) -> PyomoMultistage:
    from lshaped.modelling.pyomo.tree_answer import PyomoTreeFrontEnd

    scenarios = []
    for each, nodes in zip(translations, paths, strict=True):
        columns = iter(each.scenario.first)
        decided = [[*islice(columns, len(node.variables))] for node in nodes]
        way = [node.name for node in nodes]
        scenarios.append(TreeScenario(each.scenario.name, each.scenario.model, way, decided))
    problem, tree = joined(PyomoMultistage, scenarios, probabilities)
    warn_of_other_probabilities(problem, paths, tree.nodes)
    models = {label: each.model for label, each in zip(names.labels, translations, strict=True)}
    assign(problem, {"models": models, "front_end": PyomoTreeFrontEnd(translations, tree)})
    return problem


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


def _stated(stated: Sequence[Any], names: Names) -> Array:
    chances = [1 / len(names) if each in (None, "uniform") else each for each in stated]
    for name, chance in zip(names, chances, strict=True):
        if not isinstance(chance, Real):
            raise InputError(
                f'_mpisppy_probability of {name!r} is {chance!r}, not a number or "uniform"'
            )
    return validation.as_numbers("_mpisppy_probability", chances)


def _given(probabilities: Any, names: Names) -> Array:
    in_order = aligned("probabilities", probabilities, [Axis("scenario", names, "names")])
    chances = validation.as_numbers("probabilities", in_order)
    if chances.shape != (len(names),):
        raise InputError(
            f"probabilities has shape {chances.shape}, but needs one value for each of the "
            f"{len(names)} scenarios"
        )
    return chances
