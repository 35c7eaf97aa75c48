"""How the two proximal terms, ρ for the primal and δ for the dual, are traded against each other.

A step leaves ρ Δy in the dual residual, and δ Δλ in the primal. But a pivot as small as δ leaves
rounding errors that act as a ρ of ε / δ, and the reverse. So whichever of the two causes holds the
primal error up, a larger ρ with a smaller δ helps. For the dual error it is the other way round.
"""

from lshaped.model.data import Array

_TILT_STEP, _MOST_TILT = 10.0, 1e4
_LATE = 1e-2  # the relative gap until which errors rise and fall for other reasons
_OPEN_GAP = 5  # times its aim


def promised(misses: Array, steps: Array) -> Array:
    """The primal and the dual miss after these steps, if they do half of what they should."""
    return (1 - steps / 2) * misses


def tilted(tilt: float, misses: Array, expected: Array, relative_gap: float) -> float:
    """The next factor of ρ and divisor of δ. `misses` are the gap's, the primal and the dual."""
    gap, primal, dual = misses.tolist()
    is_primal_held, is_dual_held = primal > max(expected[0], 1), dual > max(expected[1], 1)
    if not (relative_gap < _LATE and (is_primal_held or is_dual_held)):
        return tilt
    # While the gap is open the dual error comes first, since it holds the gap up.
    favours_dual = is_dual_held if gap > _OPEN_GAP else dual > primal
    if favours_dual:
        return max(tilt / _TILT_STEP, 1 / _MOST_TILT)
    return min(tilt * _TILT_STEP, _MOST_TILT)
