"""What the seeded families share."""

from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lshaped import InputError

Array = NDArray[np.float64]


def on_grid(numbers: Any) -> Array:
    """Multiples of 2⁻¹², whose sums of products are exact, and so the same on every machine."""
    return np.round(np.asarray(numbers) * 4096) / 4096


def require_sizes(n: int, m: int, n1: int, m1: int, N: int, seed: int) -> None:
    require_at_least(n=(n, 1), m=(m, 0), n1=(n1, 1), m1=(m1, 1), N=(N, 1), seed=(seed, 0))


def require_at_least(**counts: tuple[int, int]) -> None:
    """Each keyword gives an argument's value, and the least that it may be."""
    for name, (value, smallest) in counts.items():
        if isinstance(value, bool) or not isinstance(value, Integral) or value < smallest:
            raise InputError(f"{name} is {value!r}: choose a whole number, at least {smallest}")
