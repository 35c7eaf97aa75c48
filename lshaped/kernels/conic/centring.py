"""Gondzio's corrector for a cone, whose product of slack and multiplier has two eigenvalues."""

from lshaped.kernels.interior.lanes import Lanes, where
from lshaped.kernels.interior.newton import outlier_change
from lshaped.kernels.jit import inlined


@inlined
def recentred(mean: Lanes, deviation: Lanes, centre: Lanes) -> tuple[Lanes, Lanes]:
    """For the eigenvalues mean ± deviation: how much the first changes, and the second grows."""
    low, high = outlier_change(mean - deviation, centre), outlier_change(mean + deviation, centre)
    return 0.5 * (high + low), where(deviation > 0.0, 0.5 * (high - low) / deviation, 0.0)
