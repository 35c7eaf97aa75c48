"""Seeded problem families, and two classic problems. Each function returns an `lshaped.Problem`."""

from generators.classics import farmer, lands
from generators.convex import exponential_cones, second_order_cones
from generators.files import smps
from generators.quadratic import quadratic, quadratic_arrays

__all__ = [
    "exponential_cones",
    "farmer",
    "lands",
    "quadratic",
    "quadratic_arrays",
    "second_order_cones",
    "smps",
]
