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

from threadpoolctl import threadpool_info

import lshaped

_ROOT = Path(lshaped.__file__).resolve().parent.parent
_SOURCES = ("lshaped", "generators", "experiments/sweep", "experiments/rivals")
_NUMERICAL_LIBRARIES = ("numpy", "scipy", "numba", "highspy", "osqp", "clarabel", "piqp")
_LIBRARIES = (*_NUMERICAL_LIBRARIES, "gurobipy", "cvxpy", "pyscipopt")
_INSTRUCTION_SWITCHES = ("NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES", "NPY_DISABLE_CPU_FEATURES")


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
        "arithmetic": _digest_of_arithmetic(versions),
    }


def _digest_of_arithmetic(versions: dict[str, str]) -> str:
    """Of what decides how sums are rounded. Processors of one name can differ in that."""
    from llvmlite import binding

    blas = {str(each.get("architecture")) for each in threadpool_info() if "architecture" in each}
    facts = [
        platform.system(),
        binding.get_host_cpu_name(),
        sorted(blas),
        [os.environ.get(name) for name in _INSTRUCTION_SWITCHES],
        [versions.get(name) for name in _NUMERICAL_LIBRARIES],
    ]
    return hashlib.sha256(json.dumps(facts).encode()).hexdigest()[:8]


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
