"""The settings of one run, and the problem and solver that they name."""

import hashlib
import inspect
import json
import sys
import sysconfig
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from hydra.utils import get_object, instantiate
from omegaconf import DictConfig, OmegaConf

import lshaped

DIMENSIONS = ("n", "m", "n1", "m1", "N")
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

    @classmethod
    def of(cls, config: DictConfig) -> "Spec":
        plain: Any = OmegaConf.to_container(config, resolve=True)
        plain["size"] |= plain.get("resize", {})
        return cls(**{name: plain[name] for name in cls.__annotations__})

    @property
    def size_name(self) -> str:
        name = self.size.get("name")
        return (
            str(name)
            if name is not None
            else Path(self.size.get("path") or self.size["generator"]).resolve().name
        )

    def problem(self) -> lshaped.Problem:
        generator = get_object(self.size["generator"])
        seeded = {"seed": self.seed} if "seed" in inspect.signature(generator).parameters else {}
        return generator(**(seeded | self._generator_arguments()))

    def solver(self) -> Callable[[lshaped.Problem], lshaped.Result]:
        options = {
            "backend": self.backend,
            "abs_tol": self.tol,
            "rel_tol": self.rel_tol,
            "time_limit": self.time_limit,
            "threads": self.threads,
        }
        options |= instantiate(self.method.get("options") or {}, _convert_="all") or {}
        return partial(get_object(self.method.get("solver", "lshaped.solve")), **options)

    def inspect(self) -> dict[str, Any]:
        """Build the problem, and say what identifies its data and any code of the user's."""
        problem = self.problem()
        self.solver()
        first, second = problem.first, problem.second
        sizes = (
            first.n_columns,
            first.n_rows,
            second.n_columns,
            second.n_rows,
            problem.n_scenarios,
        )
        each = second.matrix.nnz + second.hessian.nnz + problem.technology.nnz + second.n_columns
        return {
            "columns": dict(zip(DIMENSIONS, sizes, strict=True))
            | {"fingerprint": problem.fingerprint(), "options": self._options()},
            "entries": each * problem.n_scenarios,
            "kind": "conic"
            if first.cones or second.cones
            else "quadratic"
            if first.hessian.nnz + second.hessian.nnz
            else "linear",
            "user_code": _digest_of_user_code(),
        }

    def _generator_arguments(self) -> dict[str, Any]:
        return {key: value for key, value in self.size.items() if key not in ("name", "generator")}

    def _options(self) -> str:
        """What else tells runs apart. Defaults are left out, so a new option renames no old run."""
        defaults = inspect.signature(get_object(self.size["generator"])).parameters
        options: dict[str, Any] = {"threads": self.threads} if self.threads != 1 else {}
        for key, value in self._generator_arguments().items():
            default = defaults[key].default if key in defaults else None
            if key not in DIMENSIONS and value != (
                list(default) if isinstance(default, tuple) else default
            ):
                options[key] = Path(value).resolve().name if key == "path" else value
        options |= {k: v for k, v in (self.method.get("options") or {}).items() if k != "method"}
        return " ".join(
            f"{key}={json.dumps(value, sort_keys=True)}" for key, value in sorted(options.items())
        )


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
