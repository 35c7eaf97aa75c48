"""How the two proximal terms, ρ for the primal and δ for the dual, follow the errors.

A step leaves ρ Δy in the dual residual, and δ Δλ in the primal. But a pivot as small as δ leaves
rounding errors that act as a ρ of ε / δ, and the reverse. So whichever of the two causes holds the
primal error up, a smaller δ with a larger ρ helps. For the dual error it is the other way round.
Both start large, since an iterate seldom recovers from a step that rounding has spoilt.
"""

from lshaped.model.data import Array

LATE = 1e-2  # the relative gap until which errors rise and fall for other reasons
# One term falls by the first factor, and the other rises by as much. After a long step, which
# shows that rounding is harmless, it rises only by the second, so that their product falls.
_FACTOR, _SMALL_FACTOR, _LONG_STEP = 10.0, 3.0, 0.5
_LEAST_PRODUCT, _LARGEST_TERM = 1e-21, 2e-5


def adjusted(terms: Array, misses: Array, last_misses: Array, steps: Array) -> tuple[float, float]:
    """The next ρ and δ, once a primal and a dual step have led from one point to the next.

    Misses are those of the primal and the dual error.
    """
    rho, delta = terms.tolist()
    # An error is held up if it has fallen by less than half of what its step should take off.
    is_primal_held, is_dual_held = misses > ((1 - steps / 2) * last_misses).clip(1)
    if not (is_primal_held or is_dual_held):
        return rho, delta
    rise = _SMALL_FACTOR if steps.min() > _LONG_STEP and rho * delta > _LEAST_PRODUCT else _FACTOR
    # The dual error comes first, since it holds the gap up, and a plan can be had in other ways.
    changed = (rho / _FACTOR, delta * rise) if is_dual_held else (rho * rise, delta / _FACTOR)
    return changed if max(changed) < _LARGEST_TERM else (rho, delta)
