"""What a solve counts and times as it goes, for its result."""

import threading
from collections import Counter, defaultdict
from typing import Literal, SupportsInt

# A doubtful ray shows a violation that is real, but that noise in the data could explain.
Event = Literal["scenario_solves", "cuts", "retries", "nodes", "doubtful_rays"]
Part = Literal["master", "scenarios"]


class Counters:
    """No choice may rest on `seconds`, which differ from run to run."""

    def __init__(self) -> None:
        self.events: Counter[Event] = Counter()
        self.seconds: dict[Part, float] = defaultdict(float)
        self._lock = threading.Lock()

    def add(self, event: Event, count: SupportsInt = 1) -> None:
        with self._lock:
            self.events[event] += int(count)
