"""The settings of one run, and the problem and solver that they name.

`lshaped-compare --against` runs this file on other commits' code. So it imports nothing of the
harness, and `problem`, `solver` and `columns_of` use only what every release of lshaped has.
"""

import copy
import hashlib
import inspect
import json
import sys
import sysconfig
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from hydra.utils import get_object, instantiate
from omegaconf import DictConfig, OmegaConf

import lshaped

DIMENSIONS = ("n", "m", "n1", "m1", "N")
_NOT_FOR_THE_GENERATOR = ("name", "generator", "known_optimum")
_OWN_PACKAGES = ("lshaped", "generators", "experiments", "__main__", "__mp_main__")


@dataclass(frozen=True)
class Spec:
    size: dict[str, Any]
    method: dict[str, Any]
    backend: str
    tol: float
    rel_tol: float
    seed: int
    repeats: int
    repeat_limit: float
    time_limit: float | None
    threads: int
    groups: int | None = None
    first_point: str | None = None

    @classmethod
    def of(cls, config: DictConfig) -> "Spec":
        plain: Any = OmegaConf.to_container(_with_method_keys(config), resolve=True)
        plain["size"] |= plain.get("resize", {})
        return cls(**{name: plain[name] for name in cls.__annotations__ if name in plain})

    @property
    def size_name(self) -> str:
        name = self.size.get("name")
        return (
            str(name)
            if name is not None
            else Path(self._file or self.size["generator"]).resolve().name
        )

    @property
    def known_optimum(self) -> float | None:
        """That of a whole SMPS instance says nothing of a sample from it."""
        is_sample = self._file and self.size.get("N") is not None
        return None if is_sample else self.size.get("known_optimum")

    @property
    def _file(self) -> str | None:
        return self.size.get("path") or self.size.get("instance")

    @property
    def columns(self) -> dict[str, Any]:
        """Those of the run's row that are known before the problem is built."""
        stated = {name: self.size.get(name) for name in DIMENSIONS}
        names = ("seed", "backend", "tol", "rel_tol", "time_limit", "threads", "known_optimum")
        return {
            "size": self.size_name,
            **{name: value if isinstance(value, int) else None for name, value in stated.items()},
            "method": str(self.method.get("name")),
            **{name: getattr(self, name) for name in names},
        }

    def problem(self) -> Any:
        generator = get_object(self.size["generator"])
        seeded = {"seed": self.seed} if "seed" in inspect.signature(generator).parameters else {}
        return generator(**(seeded | self._generator_arguments()))

    def solver(self) -> Callable[[Any], lshaped.Result]:
        options = {
            "backend": self.backend,
            "abs_tol": self.tol,
            "rel_tol": self.rel_tol,
            "time_limit": self.time_limit,
            "threads": self.threads,
        }
        solver = get_object(self.method.get("solver", "lshaped.solve"))
        if solver is lshaped.solve and "seed" in inspect.signature(solver).parameters:
            options["seed"] = self.seed
        options |= instantiate(self.method.get("options") or {}, _convert_="all") or {}
        options |= self._for_every_method()
        return partial(solver, **options)

    def inspect(self) -> dict[str, Any]:
        """Build the problem, and say what identifies its data and any code of the user's."""
        problem = self.problem()
        self.solver()
        return {
            "columns": self.columns_of(problem),
            "entries": min(_entries(problem), sys.maxsize),
            "kind": _kind(problem),
            "user_code": _digest_of_user_code(),
        }

    def columns_of(self, problem: Any) -> dict[str, Any]:
        """Those that need the problem itself. Of several later stages, the largest counts."""
        first, *later = getattr(problem, "stages", None) or (problem.first, problem.second)
        return {
            "n": first.n_columns,
            "m": first.n_rows,
            "n1": max(stage.n_columns for stage in later),
            "m1": max(stage.n_rows for stage in later),
            "N": max(getattr(problem, "n_outcomes", None) or [problem.n_scenarios]),
            "stages": 1 + len(later),
            "fingerprint": problem.fingerprint(),
            "options": self._options(),
        }

    def _for_every_method(self) -> dict[str, Any]:
        """Where a sweep sets these, they win over a method's own."""
        options = {"groups": self.groups, "first_point": self.first_point}
        return {name: value for name, value in options.items() if value is not None}

    def _generator_arguments(self) -> dict[str, Any]:
        return {key: value for key, value in self.size.items() if key not in _NOT_FOR_THE_GENERATOR}

    def _options(self) -> str:
        """What else tells runs apart. Defaults are left out, so a new option renames no old run."""
        defaults = inspect.signature(get_object(self.size["generator"])).parameters
        options: dict[str, Any] = {"threads": self.threads} if self.threads != 1 else {}
        for key, value in self._generator_arguments().items():
            default = defaults[key].default if key in defaults else None
            if key not in (*DIMENSIONS, "instance") and value != (
                list(default) if isinstance(default, tuple) else default
            ):
                options[key] = Path(value).resolve().name if key == "path" else value
        given = dict(self.method.get("options") or {})
        method = given.pop("method", None)
        options |= given | self._for_every_method()
        if method not in (None, self.method.get("name")):
            options |= dict(_parts("method", method))
        if not self.method.get("solver", "lshaped.").startswith(("lshaped.", "experiments.")):
            options["method.solver"] = self.method["solver"]
        return " ".join(
            f"{key}={json.dumps(value, sort_keys=True)}" for key, value in sorted(options.items())
        )


def _with_method_keys(config: DictConfig) -> DictConfig:
    """The config, with those of the overrides under `method_keys` that fit its method."""
    config = copy.deepcopy(config)
    OmegaConf.set_struct(config, False)
    overrides = config.get("method_keys", {})
    _override(config.method, overrides.get("added", {}), may_add=True)
    _override(config.method, overrides.get("changed", {}), may_add=False)
    return config


def _override(target: Any, values: Any, may_add: bool) -> None:
    for name, value in values.items():
        key = int(name) if OmegaConf.is_list(target) else name
        exists = key in (range(len(target)) if OmegaConf.is_list(target) else target.keys())
        if not (exists or may_add):
            continue
        if not OmegaConf.is_dict(value) or not exists or OmegaConf.is_missing(target, key):
            target[key] = value
        elif OmegaConf.is_config(target[key]):
            _override(target[key], value, may_add)
        elif (
            target[key] is None or "_target_" in value
        ):  # and not a part of a method that is a name
            target[key] = value


def _parts(key: str, config: Any) -> Iterator[tuple[str, Any]]:
    """A `Method`'s config, flat: `method.step` is the step's class, `method.step.share` a field."""
    if not isinstance(config, dict):
        yield key, config
        return
    if config.get("_target_", "lshaped.Method") != "lshaped.Method":
        yield key, config["_target_"]
    for name, value in config.items():
        if name not in ("_target_", "_partial_", "_convert_", "name"):
            yield from _parts(f"{key}.{name}", value)


def _entries(problem: Any) -> int:
    """Of the extensive form, beyond its first stage."""
    nodes = problem.n_nodes[1:] if hasattr(problem, "n_nodes") else [problem.n_scenarios]
    return sum(
        count * (stage.matrix.nnz + stage.hessian.nnz + technology.nnz + stage.n_columns)
        for count, stage, technology in zip(
            nodes, problem.stages[1:], problem.technologies, strict=True
        )
    )


def _kind(problem: Any) -> str:
    if any(stage.integer.any() for stage in problem.stages):
        return "integer"
    if any(stage.cones for stage in problem.stages):
        return "conic"
    return "quadratic" if any(stage.hessian.nnz for stage in problem.stages) else "linear"


def _digest_of_user_code() -> str:
    """Of every loaded source file that is neither this project's nor an installed library's."""
    installed = tuple(sysconfig.get_paths()[kind] for kind in ("stdlib", "purelib", "platlib"))
    digest = hashlib.sha256()
    for name, module in sorted(sys.modules.copy().items()):
        file = getattr(module, "__dict__", {}).get("__file__") or ""
        is_library = not file or file.startswith(installed) or "-packages" in file
        if not is_library and name.partition(".")[0] not in _OWN_PACKAGES and Path(file).is_file():
            digest.update(Path(file).read_bytes())
    return digest.hexdigest()
