"""Keep Hydra's own files away from the user's.

Hydra writes `multirun.yaml`, logs and copies of the config over whatever has those names. So it
only ever gets a folder that is new or empty.
"""

from contextlib import suppress
from pathlib import Path
from typing import Any

from hydra.core.override_parser.types import Quote, QuotedString
from omegaconf import DictConfig, OmegaConf, read_write

from lshaped import InputError


def confine(config: DictConfig, kind: str, sweep_name: str) -> None:
    """Where `hydra.KIND.dir` holds anything, send Hydra to a new folder inside it."""
    settings: Any = OmegaConf.to_container(config.hydra)
    inner = {
        "output_subdir": settings["output_subdir"],
        "sweep.subdir": settings["sweep"]["subdir"],
    }
    for key, value in inner.items():
        path = Path(str(value))
        if path.is_absolute() or ".." in path.parts:
            raise InputError(f"hydra.{key} is {value!r}: choose a path inside Hydra's folder")
    folder = Path(str(config.hydra[kind].dir)).absolute()
    try:
        if folder.exists() and any(folder.iterdir()):
            folder /= f"hydra-{sweep_name}"
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"hydra.{kind}.dir: cannot write in {folder}: {error.strerror}") from None
    with read_write(config.hydra):
        config.hydra[kind].dir = str(folder)
        # Each job's config is composed again, from the overrides.
        config.hydra.overrides.hydra.append(f"hydra.{kind}.dir={quoted(str(folder))}")


def remove_default(folder: Path) -> None:
    """Remove the default folder, inside one that this sweep made, unless a job left files in it."""
    (folder / "multirun.yaml").unlink(missing_ok=True)
    with suppress(OSError):
        folder.rmdir()


def quoted(text: str) -> str:
    """The text as the value of an override."""
    return QuotedString(text, Quote.single).with_quotes()
