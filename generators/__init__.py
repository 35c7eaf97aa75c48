"""Seeded problem families, and two classic problems. Each function returns an `lshaped.Problem`."""

from generators.classics import farmer, lands
from generators.convex import exponential_cones, second_order_cones
from generators.files import smps
from generators.finance import portfolio
from generators.logistics import assembly, facilities, network
from generators.power_grid import power
from generators.quadratic import quadratic, quadratic_arrays
from generators.workloads import WORKLOADS

__all__ = [
    "WORKLOADS",
    "assembly",
    "exponential_cones",
    "facilities",
    "farmer",
    "lands",
    "network",
    "portfolio",
    "power",
    "quadratic",
    "quadratic_arrays",
    "second_order_cones",
    "smps",
]
