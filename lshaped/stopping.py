"""The public home of stopping rules, which decide when the loop ends."""

from lshaped.cutting.stopping import PaperTest, StoppingRule

__all__ = ["PaperTest", "StoppingRule"]
