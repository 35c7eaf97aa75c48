"""Look over a sweep before it starts: refuse impossible values, and count its runs."""

import math
import shutil
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

from hydra import compose
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, QuotedString
from hydra.errors import HydraException
from hydra.experimental.callback import Callback
from omegaconf import DictConfig, open_dict, read_write
from omegaconf.errors import OmegaConfBaseException

from experiments.sweep.hydra_folders import confine
from experiments.sweep.method_keys import deferred, require_known
from experiments.sweep.store import Ledger
from lshaped import InputError, kernels
from lshaped.backends import BACKENDS
from lshaped.cutting.starts.first_point import FIRST_POINTS
from lshaped.model.validation import require_count, require_nonnegative
from lshaped.solving.log import announcing_compilation
from lshaped.support.text import printable

_LEAST = {"size.n": 1, "size.m": 0, "size.n1": 1, "size.m1": 1, "size.N": 1}
_LEAST |= {"seed": 0, "repeats": 1, "threads": 1, "groups": 1, "baseline.repeats": 1}
_NUMBERS: tuple[str, ...] = ("tol", "rel_tol", "repeat_limit", "time_limit")
_NUMBERS += ("baseline.time_limit", "baseline.max_entries", "baseline.rel_tol")
_MAY_BE_NULL = ("time_limit", "size.N", "size.known_optimum", "groups", "first_point")
KEYS = (
    "size",
    "method",
    "backend",
    "first_point",
    *_LEAST,
    *_NUMBERS,
    "experiment",
    "resume",
    "allow_limits",
    "out",
)


class Planner(Callback):
    """Hydra calls this in the process that started it, whatever the launcher."""

    ledger: ClassVar[Ledger | None] = None
    allow_limits: ClassVar[bool] = False

    def on_run_start(self, config: DictConfig, **_: Any) -> None:
        _plan_or_exit(config, "run")

    def on_multirun_start(self, config: DictConfig, **_: Any) -> None:
        _plan_or_exit(config, "sweep")


def _plan_or_exit(config: DictConfig, kind: str) -> None:
    """Hydra would turn any exception but an exit into a warning, and go on."""
    try:
        Planner.ledger, Planner.allow_limits = _plan(config, kind), bool(config.allow_limits)
        with announcing_compilation():
            kernels.compile_all()  # once, and not in each of a launcher's processes
    except (InputError, HydraException, OmegaConfBaseException, OSError, ValueError) as error:
        print(f"error: {printable(first_line(error))}", file=sys.stderr)
        raise SystemExit(2) from None


def first_line(error: Exception) -> str:
    """Without the words that OmegaConf puts before a resolver's own message."""
    lines = str(error).strip().splitlines() or [str(error.__cause__)]
    return lines[0].rpartition("while resolving interpolation: ")[2]


def _plan(config: DictConfig, kind: str) -> Ledger:
    presets = config.hydra.sweeper.get("params") if kind == "sweep" else None
    overrides = checked_overrides(presets or {}, config.hydra.overrides.task)
    if presets:
        with read_write(config.hydra), open_dict(config.hydra):
            config.hydra.sweeper.params = {deferred(key): each for key, each in presets.items()}
    _require_known_method_keys(config, overrides)
    on_slurm = kind == "sweep" and config.hydra.launcher._target_.endswith(".SlurmLauncher")
    if on_slurm and not shutil.which("srun"):
        raise InputError("there is no Slurm here (no srun): try submitit_local or joblib")
    ledger = Ledger(Path(str(config.out)))
    ledger.open(math.prod(len(_values(each)) for each in overrides))
    confine(config, kind, ledger.name)
    return ledger


def _require_known_method_keys(config: DictConfig, overrides: list[Override]) -> None:
    choices = {each.key_or_group: lines_of(each) for each in overrides}
    if any(key.startswith("method_keys.") for key in choices):
        methods = [[line] for line in choices.pop("method", [])] or [[]]
        others = [*config.hydra.overrides.hydra, *(lines[0] for lines in choices.values())]
        require_known([compose("config", [*others, *method]) for method in methods])


def checked_overrides(presets: Mapping[str, Any], given: Sequence[str]) -> list[Override]:
    """Those of the experiment, and then those of the command, which win."""
    lines = [*(f"{key}={value}" for key, value in presets.items()), *given]
    overrides = {each.key_or_group: each for each in parsed(lines)}
    _require_possible({key: _values(each) for key, each in overrides.items()})
    return [*overrides.values()]


def parsed(lines: Sequence[str]) -> list[Override]:
    parser = OverridesParser.create(GlobalHydra.instance().config_loader())  # a glob needs it
    return parser.parse_overrides([deferred(line) for line in lines])


def lines_of(override: Override) -> list[str]:
    """An override for each of its values."""
    if not override.is_sweep_override():
        return [str(override.input_line)]
    return [f"{override.get_key_element()}={value}" for value in override.sweep_string_iterator()]


def _values(override: Override) -> list[Any]:
    if not override.is_discrete_sweep():
        return [override.value()]
    values = [v.text if isinstance(v, QuotedString) else v for v in override.sweep_iterator()]
    if not values:
        raise InputError(f"{override.input_line} matches nothing")
    return values


def _require_possible(choices: dict[str, list[Any]]) -> None:
    if len(choices.get("out", [])) > 1:
        raise InputError("out cannot be swept: a sweep writes one table")
    if "smps" in choices.get("size", []) and "size.path" not in choices:
        raise InputError("size=smps needs size.path=FOLDER")
    for key, values in choices.items():
        for value in values:
            _require_possible_value(key, value)


def _require_possible_value(key: str, value: Any) -> None:
    if value is None and key in _MAY_BE_NULL:
        return
    if key == "size.known_optimum" and not (
        isinstance(value, int | float) and math.isfinite(value)
    ):
        raise InputError(f"size.known_optimum is {value!r}, which is not a finite number")
    if key in _LEAST:
        require_count(key, value, _LEAST[key])
    elif key in _NUMBERS:
        require_nonnegative(key, value)
    elif key == "backend" and value not in ("auto", *BACKENDS):
        raise InputError(f"there is no backend {value!r}. Choose from: auto, {', '.join(BACKENDS)}")
    elif key == "first_point" and value not in FIRST_POINTS:
        raise InputError(f"first_point is {value!r}. Choose from: {', '.join(FIRST_POINTS)}")
    elif key == "size.path" and not Path(str(value)).exists():
        raise InputError(f"size.path {value}: no such file or folder")
