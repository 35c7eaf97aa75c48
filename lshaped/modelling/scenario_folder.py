"""mpi-sppy's folder of scenario files: NAME.lp or NAME.mps, and NAME_nonants.json, for each."""

import json
import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from lshaped.model.problem import Problem
from lshaped.modelling.blocks.assembly import assemble, relaxed, require_continuous_recourse
from lshaped.modelling.blocks.stacking import Scenario, normalized, stack
from lshaped.modelling.files import RELAX_REMEDY, format_of, read_model
from lshaped.smps.integrality import Relax, require_relax
from lshaped.support.errors import InputError
from lshaped.support.files import read_text

_NONANTS = "_nonants.json"


def read_scenarios(
    folder: str | os.PathLike[str],
    *,
    sense: str | None = None,
    normalize: bool = False,
    relax: Relax = False,
) -> Problem:
    """Read a folder with a whole model for each scenario, as mpi-sppy writes it.

    Args:
        sense: "min" or "max", whatever the files say.
        normalize: rescale the probabilities, whatever their sum.
        relax: True makes all integer columns continuous, and "recourse" those of the scenarios.
    """
    if not isinstance(folder, str | os.PathLike):
        raise InputError(f"folder must name a folder, not {folder!r}")
    require_relax(relax)
    files = _scenario_files(Path(folder))
    scenarios, probabilities = [], []
    for name, (model_file, tree_file) in files.items():
        probability, first = _read_tree(tree_file)
        model = read_model(model_file, sense)
        scenarios.append(Scenario(name, model, _columns(first, model.column_names, model_file)))
        probabilities.append(1 / len(files) if probability is None else probability)
    stacked = stack(scenarios, normalized(np.array(probabilities), list(files), normalize))
    blocks = relaxed(stacked.blocks, relax)
    require_continuous_recourse(blocks, str(folder), RELAX_REMEDY)
    return assemble(
        Problem, blocks, stacked.probabilities, list(files) if stacked.is_split else None
    )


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


def _read_tree(path: Path) -> tuple[float | None, list[str]]:
    """The probability, or None for a uniform one, and the names of the first stage."""
    try:
        data = json.loads(read_text(path))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON: {error}") from None
    nodes = _field(path, data, "treeData", "nodes")
    first = _field(path, data, "treeData", "nodes", "ROOT", "nonAnts")
    if len(nodes) > 1:
        raise InputError(
            f"{path}: the nodes {', '.join(nodes)} make more than two stages, "
            "which is not supported"
        )
    if not isinstance(first, list) or not all(isinstance(name, str) for name in first):
        raise InputError(f"{path}: nonAnts must be a list of the first stage's names")
    probability = _field(path, data, "scenarioData", "scenProb")
    if probability == "uniform":
        return None, first
    if isinstance(probability, bool) or not isinstance(probability, int | float):
        raise InputError(f'{path}: scenProb is {probability!r}, not a number or "uniform"')
    return float(probability), first


def _field(path: Path, data: Any, *keys: str) -> Any:
    for key in keys:
        if not isinstance(data, dict) or key not in data:
            raise InputError(f"{path} has no {'.'.join(keys)}")
        data = data[key]
    return data


def _columns(first: list[str], names: Any, path: Path) -> list[int]:
    numbers = {name: column for column, name in enumerate(names)}
    columns = []
    for name in first:
        column = numbers.get(name, numbers.get(_as_pyomo_writes(name)))
        if column is None:
            raise InputError(
                f"{path} has no column {name!r}, which its {_NONANTS} lists as first stage. "
                "Pyomo leaves a variable out of a file if it is fixed or unused"
            )
        columns.append(column)
    return columns


def _as_pyomo_writes(name: str) -> str:
    """x[a,1] stands in a file as x(a_1)."""
    return re.sub(r"[^A-Za-z0-9_()]", "_", name.translate(str.maketrans("[]{}", "()()")))
