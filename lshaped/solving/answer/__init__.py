"""The rest of the answer, as numbers: each scenario's y, shadow prices, conflicts and rays."""

from lshaped.solving.answer.pricing import Prices, prices
from lshaped.solving.answer.solved import Decisions, decisions

__all__ = ["Decisions", "Prices", "decisions", "prices"]
