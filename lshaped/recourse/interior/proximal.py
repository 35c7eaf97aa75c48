"""How the two proximal terms, ρ for the primal and δ for the dual, are traded against each other.

A step leaves ρ Δy in the dual residual, and δ Δλ in the primal. But a pivot as small as δ leaves
rounding errors that act as a ρ of ε / δ, and the reverse. So whichever of the two causes holds the
primal error up, a larger ρ with a smaller δ helps. For the dual error it is the other way round.
"""

import numpy as np

from lshaped.model.data import Array

_TILT_STEP, _MOST_TILT = 10.0, 1e4
_LATE = 1e-2  # the relative gap until which errors rise and fall for other reasons


def promised(misses: Array, steps: Array) -> Array:
    """The primal and the dual miss after these steps, if they do half of what they should."""
    return (1 - steps / 2) * misses


def tilted(tilt: Array, misses: Array, expected: Array, relative_gap: Array) -> Array:
    """The next factor of ρ and divisor of δ. The dual comes first, since it holds the gap up."""
    is_primal_held, is_dual_held = (misses > np.maximum(expected, 1.0)) & (relative_gap < _LATE)
    change = np.select([is_dual_held, is_primal_held], [1 / _TILT_STEP, _TILT_STEP], 1.0)
    return np.clip(tilt * change, 1 / _MOST_TILT, _MOST_TILT)
