"""Steps decide where to look next. They never touch a bound, so a poor one only costs time."""

from lshaped.cutting.steps.base import Stabilized, Step
from lshaped.cutting.steps.in_out import InOut
from lshaped.cutting.steps.level import Level
from lshaped.cutting.steps.newton import Newton
from lshaped.cutting.steps.plain import Plain
from lshaped.cutting.steps.trust_region import TrustRegion

__all__ = ["InOut", "Level", "Newton", "Plain", "Stabilized", "Step", "TrustRegion"]
