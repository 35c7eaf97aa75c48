"""Look over a sweep before it starts: refuse impossible values, and count its runs."""

import math
import shutil
import sys
from pathlib import Path
from typing import Any, ClassVar

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.experimental.callback import Callback
from omegaconf import DictConfig

from experiments.sweep.store import Ledger
from lshaped import InputError
from lshaped.backends import BACKENDS
from lshaped.model.validation import require_count, require_nonnegative

_LEAST = {"size.n": 1, "size.m": 0, "size.n1": 1, "size.m1": 1, "size.N": 1}
_LEAST |= {"seed": 0, "repeats": 1, "threads": 1}
_NUMBERS: tuple[str, ...] = ("tol", "rel_tol", "repeat_limit", "time_limit")
_NUMBERS += ("baseline.time_limit", "baseline.max_entries")
KEYS = ("size", "method", "backend", *_LEAST, *_NUMBERS, "experiment", "resume", "out")


class Planner(Callback):
    """Hydra calls this in the process that started it, whatever the launcher."""

    ledger: ClassVar[Ledger | None] = None

    def on_run_start(self, config: DictConfig, **_: Any) -> None:
        self._plan(config, {})

    def on_multirun_start(self, config: DictConfig, **_: Any) -> None:
        self._plan(config, config.hydra.sweeper.get("params") or {}, config.hydra.launcher._target_)

    def _plan(self, config: DictConfig, preset: Any, launcher: str = "") -> None:
        lines = [*(f"{key}={value}" for key, value in preset.items()), *config.hydra.overrides.task]
        choices = {
            each.key_or_group: list(each.sweep_iterator())
            if each.is_discrete_sweep()
            else [each.value()]
            for each in OverridesParser.create().parse_overrides(lines)
        }
        try:
            _require_possible(choices)
            if launcher.endswith(".SlurmLauncher") and not shutil.which("srun"):
                raise InputError("there is no Slurm here (no srun): try submitit_local or joblib")
            Planner.ledger = Ledger(Path(config.hydra.run.dir), Path(str(config.out)))
            Planner.ledger.open(math.prod(map(len, choices.values())))
        except InputError as error:
            print(f"error: {error}", file=sys.stderr)
            raise SystemExit(2) from None  # Hydra would turn any other exception into a warning


def _require_possible(choices: dict[str, list[Any]]) -> None:
    if len(choices.get("out", [])) > 1:
        raise InputError("out cannot be swept: a sweep writes one table")
    if "smps" in choices.get("size", []) and "size.path" not in choices:
        raise InputError("size=smps needs size.path=FOLDER")
    for key, values in choices.items():
        for value in values:
            if value is None and key in ("time_limit", "size.N"):
                continue
            if key in _LEAST:
                require_count(key, value, _LEAST[key])
            elif key in _NUMBERS:
                require_nonnegative(key, value)
            elif key == "backend" and value not in ("auto", *BACKENDS):
                raise InputError(
                    f"there is no backend {value!r}. Choose from: auto, {', '.join(BACKENDS)}"
                )
            elif key == "size.path" and not Path(str(value)).exists():
                raise InputError(f"size.path {value}: no such file or folder")
