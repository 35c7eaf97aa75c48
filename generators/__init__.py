"""Seeded problem families, and two classic problems. Each function returns a problem."""

from generators.classics import farmer, lands
from generators.conic import feeder, radio, trading, traffic
from generators.convex import exponential_cones, second_order_cones
from generators.files import public_instance, smps
from generators.finance import portfolio
from generators.hydrothermal import brazil
from generators.logistics import assembly, facilities, network
from generators.multistage import inventory, storage
from generators.power_grid import power
from generators.quadratic import quadratic, quadratic_arrays
from generators.workloads import WORKLOADS

__all__ = [
    "WORKLOADS",
    "assembly",
    "brazil",
    "exponential_cones",
    "facilities",
    "farmer",
    "feeder",
    "inventory",
    "lands",
    "network",
    "portfolio",
    "power",
    "public_instance",
    "quadratic",
    "quadratic_arrays",
    "radio",
    "second_order_cones",
    "smps",
    "storage",
    "trading",
    "traffic",
]
