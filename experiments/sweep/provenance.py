"""Where a row comes from: the code, the libraries and the machine."""

import hashlib
import json
import os
import platform
import subprocess
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

import lshaped

_ROOT = Path(lshaped.__file__).resolve().parent.parent
_SOURCES = ("lshaped", "generators", "experiments/sweep")
_LIBRARIES = ("numpy", "scipy", "numba", "highspy", "osqp", "clarabel", "piqp", "gurobipy", "cvxpy")


@cache
def provenance() -> dict[str, str | int]:
    versions = {"python": platform.python_version(), "lshaped": lshaped.__version__}
    for name in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return {
        "versions": " ".join(f"{name}={version}" for name, version in versions.items()),
        "commit": _commit(),
        "code": _digest_of_sources(),
        "processor": _processor(),
        "cores": os.cpu_count() or 1,
    }


def _digest_of_sources() -> str:
    digest = hashlib.sha256()
    for path in sorted(path for folder in _SOURCES for path in (_ROOT / folder).rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def _commit() -> str:
    """Of the checkout, or the one that pip installed from."""

    def git(*arguments: str) -> str:
        return subprocess.check_output(
            ["git", "--no-optional-locks", "-C", _ROOT, *arguments],
            text=True,
            stderr=subprocess.DEVNULL,
        ).strip()

    with suppress(OSError, subprocess.CalledProcessError):
        if (_ROOT / ".git").exists():
            return git("rev-parse", "HEAD") + (
                "-dirty" if git("status", "--porcelain", *_SOURCES) else ""
            )
    with suppress(metadata.PackageNotFoundError, KeyError):
        origin = metadata.distribution("lshaped").read_text("direct_url.json")
        return json.loads(origin or "{}")["vcs_info"]["commit_id"]
    return "unknown"


def _processor() -> str:
    with suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        return next(
            line.partition(":")[2].strip() for line in lines if line.startswith("model name")
        )
    return platform.processor() or platform.machine()
