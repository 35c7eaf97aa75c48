"""The runs that a sweep's overrides name, for each of two trees."""

import itertools
from collections.abc import Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from hydra import compose, initialize_config_dir
from hydra.errors import HydraException
from omegaconf.errors import OmegaConfBaseException

from experiments.app import CONF
from experiments.compare.trees import Tree
from experiments.sweep.hydra_folders import quoted
from experiments.sweep.instances import register_resolver
from experiments.sweep.job import user_folders
from experiments.sweep.method_keys import require_known
from experiments.sweep.plan import checked_overrides, lines_of, parsed
from experiments.sweep.spec import Spec

_NOT_OF_THE_METHOD: tuple[str, ...] = (
    "experiment",
    "size",
    "resize",
    "hydra",
    "folder",
    "optima",
    "baseline",
)
_NOT_OF_THE_METHOD += ("groups", "first_point")


class Sweep:
    """Both trees run the working tree's problems and settings.

    A method's config is part of its code, so the commit uses its own where it has one.
    """

    def __init__(self, overrides: Sequence[str], config_dirs: Sequence[Path], new: Tree) -> None:
        register_resolver()
        search = [_search_path(config_dirs)] if config_dirs else []
        with _configs_of(new):
            single = [
                lines_of(each)[0] for each in parsed(overrides) if not each.is_sweep_override()
            ]
            config = compose("config", [*search, *single], return_hydra_config=True)
            presets = config.hydra.sweeper.get("params") or {}
            choices = map(lines_of, checked_overrides(presets, overrides))
            jobs = [[*search, *job] for job in itertools.product(*choices)]
            configs = [compose("config", job) for job in jobs]
        require_known(configs)
        self.specs: list[Spec] = []
        self._jobs: list[list[str]] = []
        for job, spec in zip(jobs, map(Spec.of, configs), strict=True):
            if spec not in self.specs:  # as it is where a swept key is another method's
                self.specs.append(spec)
                self._jobs.append(job)
        primary = _conf_of(new)
        self.folders = [Path(each) for each in user_folders(config.hydra) if Path(each) != primary]

    def specs_of(self, old: Tree) -> list[Spec]:
        search = _search_path([old.own(folder) for folder in self.folders[1:]])
        specs = []
        with _configs_of(old):
            for spec, job in zip(self.specs, self._jobs, strict=True):
                # The commit may lack the experiment or the size, and neither says how to solve.
                own = [line for line in job if _key(line) not in _NOT_OF_THE_METHOD]
                with suppress(HydraException, OmegaConfBaseException):
                    method = Spec.of(compose("config", [search, *own])).method
                    if method.get("name") == spec.method.get("name"):
                        spec = replace(spec, method=method)
                specs.append(spec)
        return specs


def _key(line: str) -> str:
    return line.lstrip("+~").partition("=")[0].replace("/", ".").partition(".")[0]


def _search_path(folders: Sequence[Path]) -> str:
    paths = ",".join(quoted(f"file://{folder.absolute()}") for folder in folders)
    return f"hydra.searchpath=[{paths}]"


def _conf_of(tree: Tree) -> Path:
    """A repository that holds only a user's variant has the installed configs."""
    is_ours = (tree.root / "experiments" / "sweep").is_dir() and (tree.root / "conf").is_dir()
    return tree.root / "conf" if is_ours else CONF


def _configs_of(tree: Tree) -> AbstractContextManager[Any]:
    return initialize_config_dir(str(_conf_of(tree)), version_base="1.3")
