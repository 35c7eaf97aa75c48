"""The public home of steps, which decide where to look next."""

from lshaped.cutting.steps import InOut, Level, Newton, Plain, Stabilized, Step, TrustRegion

__all__ = ["InOut", "Level", "Newton", "Plain", "Stabilized", "Step", "TrustRegion"]
