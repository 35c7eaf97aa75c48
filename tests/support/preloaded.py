"""What the server of `tests.support.harness` loads before it forks."""

from importlib import import_module

from lshaped import kernels

for name in ("experiments.app", "highspy", "piqp", "clarabel", "osqp"):
    import_module(name)
kernels.compile_all()
