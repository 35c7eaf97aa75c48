"""A folder of SMPS instances, and a table of their optima, as the values of one Hydra sweep."""

import math
import re
import sys
from pathlib import Path
from typing import Any

from omegaconf import OmegaConf

from experiments.cells import read_cells
from experiments.sweep.hydra_folders import quoted
from lshaped import InputError
from lshaped.support.text import printable

_TABLE_NAMES = ("expected.tsv", "expected.csv")
_LEFT_OUT = "refused"  # in place of an optimum
# The flags of `lshaped solve`, as settings of `size=smps`.
_FLAGS: dict[str, dict[str, Any]] = {
    "--maximize": {"sense": "max"},
    "--minimize": {"sense": "min"},
    "--normalize": {"normalize": True},
    "--relax": {"relax": True},
    "--relax-recourse": {"relax": "recourse"},
}

Settings = dict[str, Any]


def register_resolver() -> None:
    """conf/experiment/instances.yaml calls it as `${instances:FOLDER,OPTIMA}`."""
    OmegaConf.register_new_resolver("instances", _as_sweep, replace=True, use_cache=True)


def instances_in(folder: Path, optima: Path | None = None) -> list[Settings]:
    """The settings of `size=smps` for each instance that the table does not leave out."""
    paths = _found_in(folder)
    optima = optima or next((folder / n for n in _TABLE_NAMES if (folder / n).exists()), None)
    listed = {} if optima is None else _listed_in(optima)
    if missing := [name for name in listed if name not in paths and listed[name] is not None]:
        raise InputError(f"{optima} lists {missing[0]!r}, which is not an instance in {folder}")
    if left_out := [name for name in paths if listed.get(name, {}) is None]:
        print(printable(f"Left out, as {_LEFT_OUT}: {', '.join(left_out)}"), file=sys.stderr)
    chosen = [
        {"name": name, "path": str(path)} | (listed.get(name) or {})
        for name, path in paths.items()
        if name not in left_out
    ]
    if not chosen:
        raise InputError(f"the folder {folder} holds no SMPS instance to run")
    return chosen


def _found_in(folder: Path) -> dict[str, Path]:
    """Each folder inside it that holds a stoch file or a list, and each such file beside them."""
    if not folder.is_dir():
        raise InputError(f"folder {folder}: no such folder")
    paths = {}
    for path in sorted(folder.iterdir()):
        if path.is_dir() and any(map(_stem_of_instance, path.iterdir())):
            paths[path.name] = path
        elif stem := _stem_of_instance(path):
            paths.setdefault(stem, path)
    return paths


def _stem_of_instance(path: Path) -> str | None:
    """One core can have several stoch files, so it is these that tell instances apart."""
    match = re.fullmatch(r"([^.].*)\.(smps|sto|stoc|stoch)(\.gz)?", path.name, re.IGNORECASE)
    return match[1] if match else None


def _listed_in(table: Path) -> dict[str, Settings | None]:
    cells = read_cells(table, "optima", ["instance", "optimum"], ["flags"])
    decimal = cells.decimal_mark(["optimum"])
    listed: dict[str, Settings | None] = {}
    for line, record in cells.records.items():
        name, where = record["instance"], f"{table}, line {line}"
        if name in listed:
            raise InputError(f"{where}: {name!r} is listed twice")
        if record["optimum"].lower() == _LEFT_OUT:
            listed[name] = None
            continue
        optimum = cells.number(line, "optimum", decimal)
        if optimum is not None and not math.isfinite(optimum):
            raise InputError(f"{where}: the optimum is not finite. Leave it empty")
        listed[name] = {"known_optimum": optimum} | _settings_of(record.get("flags", ""), where)
    return listed


def _settings_of(flags: str, where: str) -> Settings:
    settings: Settings = {}
    for flag in flags.removeprefix("'").split():
        if flag not in _FLAGS:
            raise InputError(f"{where}: unknown flag {flag!r}. Choose from: {', '.join(_FLAGS)}")
        settings |= _FLAGS[flag]
    return settings


def _as_sweep(folder: Any, optima: Any) -> str:
    if folder is None:
        raise InputError("experiment=instances needs folder=PATH")
    instances = instances_in(Path(str(folder)), None if optima is None else Path(str(optima)))
    return ",".join(
        "{" + ",".join(f"{key}:{_as_override(value)}" for key, value in each.items()) + "}"
        for each in instances
    )


def _as_override(value: Any) -> str:
    if isinstance(value, str):
        if "${" in value:
            raise InputError(f"rename {value!r}: Hydra would evaluate what follows its ${{")
        return quoted(value)
    return "null" if value is None else repr(value)
