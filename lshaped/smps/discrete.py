"""A discrete law while it is read, and the table of its outcomes."""

from dataclasses import dataclass, field

import numpy as np

from lshaped.model.data import Array, Indices
from lshaped.model.validation import WRONG_SUM
from lshaped.smps.branching import branching_stage, tree_nodes
from lshaped.smps.laws import Discrete, Target
from lshaped.smps.targets import Targets
from lshaped.smps.text import Line


@dataclass
class Listed:
    """Each outcome lists what differs from its parent."""

    name: str
    is_tree: bool = False  # the outcomes are scenarios, which become known stage by stage
    lines: list[Line] = field(default_factory=list)  # that begin the outcomes
    changes: list[dict[Target, float]] = field(default_factory=list)
    parents: list[int | None] = field(default_factory=list)  # None is the core
    probabilities: list[float] = field(default_factory=list)
    bound_lines: dict[tuple[Target, float], int] = field(default_factory=dict)

    def begin(self, line: Line, position: int, parent: int | None) -> None:
        probability = line.value(position)
        if probability < 0:
            raise line.error(f"the probability {probability:g} is negative")
        self.lines.append(line)
        self.changes.append({})
        self.parents.append(parent)
        self.probabilities.append(probability)

    def tabulated(self, core: Targets, normalize: bool) -> Discrete:
        targets = tuple(dict.fromkeys(target for changes in self.changes for target in changes))
        place = {target: position for position, target in enumerate(targets)}
        defaults = np.array([core.core_value(target) for target in targets], float)
        values = np.tile(defaults, (len(self.changes), 1))
        for outcome, (changes, parent) in enumerate(zip(self.changes, self.parents, strict=True)):
            if parent is not None:
                values[outcome] = values[parent]
            values[outcome, [place[target] for target in changes]] = list(changes.values())
        stages = [core.split.stage_of(target) for target in targets] or [1]
        span = range(1 if self.is_tree else min(stages), max(stages) + 1)
        tree = None
        if self.is_tree and core.split.n_stages > 2:
            tree = self._tree(targets, values, defaults, core)
        return Discrete(targets, span, values, self._weights(normalize), self.bound_lines, tree)

    def _weights(self, normalize: bool) -> Array:
        probabilities = np.array(self.probabilities)
        total = probabilities.sum()
        if total == 0 or (abs(total - 1) > WRONG_SUM and not normalize):
            hint = ": pass --normalize (normalize=True) to rescale them" if total else ""
            raise self.lines[0].error(f"the probabilities of {self.name} sum to {total:.6g}{hint}")
        return probabilities / total if normalize else probabilities

    def _tree(
        self, targets: tuple[Target, ...], values: Array, defaults: Array, core: Targets
    ) -> Indices:
        stages = np.array([core.split.stage_of(target) for target in targets], np.int64)
        branches = []
        for line, own, parent in zip(self.lines, values, self.parents, strict=True):
            differs = own != (defaults if parent is None else values[parent])
            earliest = int(stages[differs].min(initial=core.split.n_stages - 1))
            branches.append(branching_stage(line, earliest, core.split))
        return tree_nodes(self.parents, branches, core.split.n_stages)
