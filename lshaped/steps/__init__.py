"""Steps decide where to look next. They never touch a bound, so a poor one only costs time."""

from lshaped.steps.base import Stabilized, Step
from lshaped.steps.in_out import InOut
from lshaped.steps.level import Level
from lshaped.steps.newton import Newton
from lshaped.steps.plain import Plain
from lshaped.steps.trust_region import TrustRegion

__all__ = ["InOut", "Level", "Newton", "Plain", "Stabilized", "Step", "TrustRegion"]
