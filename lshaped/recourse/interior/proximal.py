"""How the two proximal terms, ρ for the primal and δ for the dual, are traded against each other.

A step leaves ρ Δy in the dual residual, and δ Δλ in the primal. But a pivot as small as δ leaves
rounding errors that act as a ρ of ε / δ, and the reverse. So whichever of the two causes holds the
primal error up, a larger ρ with a smaller δ helps. For the dual error it is the other way round.
"""

import numpy as np

from lshaped.model.data import Array

_TILT_STEP, _MOST_TILT = 10.0, 1e4
_LATE = 1e-2  # the relative gap until which errors rise and fall for other reasons
_OPEN_GAP = 5  # times its aim


def promised(misses: Array, steps: Array) -> Array:
    """The primal and the dual miss after these steps, if they do half of what they should."""
    return (1 - steps / 2) * misses


def tilted(tilt: Array, misses: Array, expected: Array, relative_gap: Array) -> Array:
    """The next factor of ρ and divisor of δ. `misses` are the gap's, the primal and the dual."""
    gap, primal, dual = misses
    is_primal_held, is_dual_held = misses[1:] > np.maximum(expected, 1.0)
    # While the gap is open the dual error comes first, since it holds the gap up.
    favours_dual = np.where(gap > _OPEN_GAP, is_dual_held, dual > primal)
    change = np.where(favours_dual, 1 / _TILT_STEP, _TILT_STEP)
    is_due = (is_primal_held | is_dual_held) & (relative_gap < _LATE)
    return np.clip(np.where(is_due, tilt * change, tilt), 1 / _MOST_TILT, _MOST_TILT)
