"""mpi-sppy's folder of scenario files: NAME.lp or NAME.mps, and NAME_nonants.json, for each."""

import json
import os
import re
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from lshaped.model.data import Array
from lshaped.model.multistage import Multistage
from lshaped.model.problem import Problem
from lshaped.model.stage import assign
from lshaped.modelling.blocks.assembly import assemble
from lshaped.modelling.blocks.stacking import Scenario, normalized, stack
from lshaped.modelling.files import format_of, read_model
from lshaped.modelling.files.nonants import Listed, columns_by_node, with_first_stages
from lshaped.modelling.trees import TreeScenario, joined
from lshaped.smps.integrality import Relax, require_options
from lshaped.solving.front_end import FrontEnd
from lshaped.support.errors import InputError
from lshaped.support.files import read_text

_NONANTS = "_nonants.json"


def read_scenarios(
    folder: str | os.PathLike[str],
    *,
    sense: str | None = None,
    normalize: bool = False,
    relax: Relax = False,
) -> Problem | Multistage:
    """Read a folder with a whole model for each scenario, as mpi-sppy writes it.

    It is a `Multistage` if a scenario lists more than one node.

    Args:
        sense: "min" or "max", whatever the files say.
        normalize: rescale the probabilities, whatever their sum.
        relax: True makes all integer columns continuous, and "recourse" those of the scenarios.
    """
    if not isinstance(folder, str | os.PathLike):
        raise InputError(f"folder must name a folder, not {folder!r}")
    require_options(sense, relax)
    files = _scenario_files(Path(folder))
    trees = [_read_tree(tree_file) for _, tree_file in files.values()]
    chances = np.array([1 / len(files) if chance is None else chance for chance, _ in trees])
    probabilities = normalized(chances, list(files), normalize)
    listed = [
        Listed(name, path, read_model(path, sense), [*chain(*nodes.values())])
        for (name, (path, _)), (_, nodes) in zip(files.items(), trees, strict=True)
    ]
    if any(len(nodes) > 1 for _, nodes in trees):
        paths = [
            _in_tree(each, nodes, relax)
            for each, (_, nodes) in zip(with_first_stages(listed, True), trees, strict=True)
        ]
        return joined(Multistage, paths, probabilities)[0]
    scenarios = [
        replace(each, model=each.model.relaxed(relax, each.first))
        for each in with_first_stages(listed)
    ]
    return _joined(scenarios, probabilities)


def _in_tree(scenario: Scenario, nodes: dict[str, list[str]], relax: Relax) -> TreeScenario:
    decided = columns_by_node(scenario.model, nodes.values())
    return TreeScenario(scenario.name, scenario.model.relaxed(relax, decided[0]), [*nodes], decided)


def _joined(scenarios: list[Scenario], probabilities: Array, own_bounds: bool = True) -> Problem:
    stacked = stack(scenarios, probabilities, own_bounds)
    names = [each.name for each in scenarios] if stacked.is_split else None
    problem = assemble(Problem, stacked.blocks, stacked.probabilities, names)
    if len(stacked.bounded):
        assign(problem, {"front_end": _WithOwnBounds(scenarios, probabilities)})
    return problem


@dataclass(frozen=True, eq=False)
class _WithOwnBounds(FrontEnd):
    scenarios: list[Scenario]
    probabilities: Array

    def earlier_forms(self) -> list[Problem]:
        return [_joined(self.scenarios, self.probabilities, own_bounds=False)]


def is_scenario_folder(path: Path) -> bool:
    return any(map(_is_tree, path.glob("[!.]*")))


def _is_tree(path: Path) -> bool:
    return path.name.lower().endswith(_NONANTS)


def _scenario_files(folder: Path) -> dict[str, tuple[Path, Path]]:
    """The model and the JSON file of each scenario, with scen2 before scen10."""
    try:
        files = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    except OSError as error:
        raise InputError(f"{folder}: cannot be read as a folder: {error.strerror}") from None
    trees = {path.name[: -len(_NONANTS)]: path for path in files if _is_tree(path)}
    if not trees:
        raise InputError(f"{folder} has no file NAME{_NONANTS}, which each scenario needs")
    models: dict[str, Path] = {}
    # mpi-sppy writes each model in both formats. The LP file sorts first, and is the one read.
    for path in files:
        if suffix := format_of(path):
            models.setdefault(path.name[: path.name.lower().rindex(suffix)], path)
    for name in sorted(trees.keys() - models.keys()):
        raise InputError(f"{trees[name]} has no model beside it: add {name}.lp or {name}.mps")
    for name in sorted(models.keys() - trees.keys()):
        raise InputError(
            f"{models[name]} has no {name}{_NONANTS} beside it: add one, or move the model away"
        )
    return {name: (models[name], trees[name]) for name in sorted(trees, key=_natural_order)}


def _natural_order(name: str) -> list[Any]:
    return [int(part) if at % 2 else part for at, part in enumerate(re.split(r"(\d+)", name))]


def _read_tree(path: Path) -> tuple[float | None, dict[str, list[str]]]:
    """The probability, or None for a uniform one, and the variables of each node from the root."""
    try:
        data = json.loads(read_text(path), parse_int=float)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON: {error}") from None
    _field(path, data, "treeData", "nodes", "ROOT", "nonAnts")
    # A node's name is its parent's with a number added, as in ROOT_0_2.
    way = sorted(data["treeData"]["nodes"], key=lambda name: (name != "ROOT", name.count("_")))
    nodes = {node: _field(path, data, "treeData", "nodes", node, "nonAnts") for node in way}
    for names in nodes.values():
        if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
            raise InputError(f"{path}: nonAnts must be a list of the names of a node's variables")
    probability = _field(path, data, "scenarioData", "scenProb")
    if probability == "uniform":
        return None, nodes
    if not isinstance(probability, float):
        raise InputError(f'{path}: scenProb is {probability!r:.60}, not a number or "uniform"')
    return probability, nodes


def _field(path: Path, data: Any, *keys: str) -> Any:
    for key in keys:
        if not isinstance(data, dict) or key not in data:
            raise InputError(f"{path} has no {'.'.join(keys)}")
        data = data[key]
    return data
