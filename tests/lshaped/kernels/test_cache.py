import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import lshaped
from tests.support.processes import python

KERNEL = """
from lshaped.kernels.jit import entry_point

@entry_point
def double(value: float) -> float:
    return 2 * value
"""
SCRIPT = """
import importlib, lshaped
from lshaped import kernels

for name in kernels.cache.kernel_names():
    importlib.import_module(f"lshaped.kernels.{name}")
second = lshaped.Stage([2.0], [[1.0]], row_lower=[[demand] for demand in range(11)])
result = lshaped.solve(lshaped.Problem(lshaped.Stage([1.0]), second, [[1.0]]), method="extensive")
print(lshaped.__file__, kernels.load("small.double").double(4.0), result.objective, sep="\\n")
"""


def test_an_install_with_nowhere_to_write_still_compiles_and_solves(tmp_path):
    """Files stand where the folders of a cache would go, since permissions do not bind root."""
    package = tmp_path / "lshaped"
    shutil.copytree(Path(lshaped.__file__).parent, package, ignore=lambda *_: ["__pycache__"])
    (package / "kernels/small").mkdir()
    (package / "kernels/small/double.py").write_text(KERNEL)
    for blocked in [tmp_path / "home", *(each / "__pycache__" for each in package.glob("**/"))]:
        blocked.touch()
    caches = ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")
    environment = {name: value for name, value in os.environ.items() if name not in caches}
    environment |= {"HOME": str(tmp_path / "home"), "PYTHONPATH": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    source, doubled, objective = done.stdout.splitlines()
    assert Path(source).is_relative_to(package) and not [*tmp_path.rglob("*.nbi")]
    assert (float(doubled), float(objective)) == (8.0, pytest.approx(5 + 2 * 15 / 11))


LOADER = """
import sys
from lshaped import kernels

kernels.__path__.append(sys.argv[1])
for damaged in (None, "*.nbc", "*.nbi", None):
    for path in kernels.Path(sys.argv[1]).rglob(damaged or "none"):
        path.write_bytes(path.read_bytes()[:-40])
    kernel = kernels.load("small.double").double
    print(kernel(4.0), sum(kernel.stats.cache_hits.values()))
    del sys.modules["lshaped.kernels.small.double"], kernels._loaded["small.double"]
"""


@pytest.mark.slow
def test_a_truncated_file_in_the_cache_is_compiled_again(tmp_path):
    (tmp_path / "small").mkdir()
    (tmp_path / "small/double.py").write_text(KERNEL)
    done = python("-c", LOADER, tmp_path, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)})
    assert done.stdout.splitlines() == ["8.0 0", "8.0 0", "8.0 0", "8.0 1"], done.stderr
