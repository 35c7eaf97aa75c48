"""Let a sweep over several methods set a key that only some of their configs have.

Hydra refuses an override that does not fit the config of every job. So it gets `method.KEY=VALUE`
as a new key under `method_keys`, and each run's `Spec` takes from there what fits its own method.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from omegaconf import DictConfig, OmegaConf

from lshaped import InputError

_OVERRIDE = re.compile(r"(\+*)method\.(?=[\w.-]+(=|$))")


def deferred(override: str) -> str:
    """Any other override, or a key alone, is returned as it is."""
    match = _OVERRIDE.match(override)
    if match is None:
        return override
    return f"++method_keys.{'added' if match[1] else 'changed'}.{override[match.end() :]}"


def require_known(configs: Sequence[DictConfig]) -> None:
    """A key that none of the sweep's methods has is a mistake."""
    jobs: list[Any] = [OmegaConf.to_container(config) for config in configs]
    known = {key for job in jobs for key in _keys("method", job["method"])}
    for job in jobs:
        for key in _keys("method", job.get("method_keys", {}).get("changed", {})):
            if key not in known:
                raise InputError(f"no method of this sweep has {key}. Write +{key} to add it")


def _keys(prefix: str, config: Any) -> Iterator[str]:
    if isinstance(config, list):
        config = dict(enumerate(config))
    if isinstance(config, Mapping):
        for name, value in config.items():
            yield f"{prefix}.{name}"
            yield from _keys(f"{prefix}.{name}", value)
