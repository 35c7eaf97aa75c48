"""The applied families at the sizes that the benchmarks use."""

from collections.abc import Callable
from functools import partial

from generators.finance import portfolio
from generators.logistics import assembly, facilities, network
from generators.power_grid import power
from lshaped import Problem

# Each takes no argument, or another `seed`.
WORKLOADS: dict[str, Callable[..., Problem]] = {
    "power-day": partial(power, 10, 24, 100),
    "power-week": partial(power, 10, 168, 8),
    "power-month": partial(power, 10, 720, 2),
    "power-quadratic": partial(power, 10, 24, 50, quadratic=True),
    "facilities": partial(facilities, 25, 50, 500),
    "facilities-quadratic": partial(facilities, 25, 50, 500, quadratic=True),
    "network": partial(network, 20, 120, 20, 30),
    "assembly": partial(assembly, 600, 250, 60),
    "portfolio": partial(portfolio, 200, 20_000),
}
