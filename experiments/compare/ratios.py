"""Judge a run's time from pairs of timings, taking more pairs only while the answer is unclear."""

import math
import statistics
from collections.abc import Callable
from dataclasses import dataclass

from scipy.special import stdtrit

LOOKS = (6, 9, 14, 21, 32, 48, 72, 108, 162)  # the pairs after which the interval is formed
FALSE_ALARMS = 0.01  # for a whole sweep, shared evenly among its runs and their looks
# Two processes of the same code can differ by several percent for as long as they live.
MARGIN = 1.15
# A run is cleared once it cannot be this much slower, which leaves room below the 1.5 to catch.
CLEARED_BELOW = 1.35


@dataclass(frozen=True)
class Ratio:
    """New time over old: the geometric mean, and Student's confidence interval for it."""

    mean: float
    low: float
    high: float
    pairs: int

    @classmethod
    def of(cls, ratios: list[float], runs: int) -> "Ratio":
        logs, pairs = [math.log(ratio) for ratio in ratios], len(ratios)
        middle = statistics.fmean(logs)
        deviation = math.sqrt(sum((each - middle) ** 2 for each in logs) / (pairs - 1))
        quantile = -stdtrit(pairs - 1, FALSE_ALARMS / (runs * len(LOOKS)))
        reach = quantile * deviation / math.sqrt(pairs)
        return cls(math.exp(middle), math.exp(middle - reach), math.exp(middle + reach), pairs)

    @property
    def verdict(self) -> str:
        if self.low > MARGIN:
            return "worse"
        if self.high < 1 / MARGIN:
            return "better"
        return "same" if self.high < CLEARED_BELOW else "unsure"

    def __str__(self) -> str:
        return f"time × {self.mean:.2f} ({self.low:.2f} to {self.high:.2f}, {self.pairs} pairs)"


def settle(time_a_pair: Callable[[], float], runs: int) -> Ratio:
    """`time_a_pair` gives one more ratio, and `runs` is the size of the whole sweep."""
    ratios: list[float] = []
    for pairs in LOOKS:
        ratios += [time_a_pair() for _ in range(pairs - len(ratios))]
        ratio = Ratio.of(ratios, runs)
        if ratio.verdict != "unsure":
            break
    return ratio
