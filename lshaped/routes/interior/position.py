"""How far the route has got, as a checkpoint keeps it."""

import math
from dataclasses import dataclass, field

import numpy as np

from lshaped.model.data import Array
from lshaped.recourse.interior.mehrotra import Memory, Tuning
from lshaped.routes.interior.whole import SavedIterate
from lshaped.routes.run import State


@dataclass
class Position:
    tries: int = 0  # that have ended
    nearest: float = math.inf  # the least, so far, of the larger of relative gap and primal error
    iterate: SavedIterate | None = None  # of the try at hand
    memory: Memory = field(default_factory=lambda: Memory.blank((), Tuning()))

    def state(self) -> State:
        state: State = {"tries": self.tries, "nearest": np.array(self.nearest)}
        if self.iterate is not None:
            layout, first, scenarios = self.iterate
            parts = {"first": first, "scenarios": scenarios, "memory": self.memory._asdict()}
            state["layout"] = layout
            for part, arrays in parts.items():
                state |= {f"{part}.{name}": np.asarray(each) for name, each in arrays.items()}
        return state

    @classmethod
    def read(cls, state: State) -> "Position":
        """Whether the iterate fits the problem is for `WholeProblem.restore` to say."""
        position = cls(int(state["tries"]), float(state["nearest"]))
        if position.tries < 0:
            raise ValueError("a negative count")
        memory = _part(state, "memory")
        shapes = {name: each.shape for name, each in position.memory._asdict().items()}
        if {name: each.shape for name, each in memory.items()} == shapes:
            arrays = _part(state, "first"), _part(state, "scenarios")
            position.iterate = SavedIterate(str(state["layout"]), *arrays)
            position.memory = Memory(**memory)
        return position


def _part(state: State, part: str) -> dict[str, Array]:
    prefix = f"{part}."
    names = [name for name in state if name.startswith(prefix)]
    return {name.removeprefix(prefix): np.asarray(state[name], float) for name in names}
