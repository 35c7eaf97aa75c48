"""A policy's decisions at every node of the tree, written into the scenarios' models."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lshaped.model.data import Array
from lshaped.modelling.pyomo.answer import clear, imported, load_values
from lshaped.modelling.pyomo.translation import Translation
from lshaped.modelling.trees import Tree
from lshaped.solving.front_end import FrontEnd
from lshaped.solving.result import Result
from lshaped.support.clock import Clock, Stop
from lshaped.support.errors import InputError
from lshaped.support.status import Status


@dataclass(eq=False)
class PyomoTreeFrontEnd(FrontEnd):
    translations: Sequence[Translation]
    tree: Tree

    def publish_result(self, problem: Any, result: Result, threads: int, clock: Clock) -> None:
        for each in self.translations:
            clear(each.model, each.variables)
        if result.x is None or result.policy is None:
            return
        try:
            paths = [*self._paths(result.policy, clock)]
        except (InputError, Stop) as error:  # the result itself must still reach the user
            message = f"the solution could not be written into the model: {error}"
            warnings.warn(message, RuntimeWarning, stacklevel=3)
            return
        for at, (each, (values, prices)) in enumerate(zip(self.translations, paths, strict=True)):
            load_values(each, values[self.tree.columns[at]].tolist())
            duals = imported(each.model, "dual")
            if duals is not None and result.status == Status.OPTIMAL:
                duals.update(zip(each.rows, prices[self.tree.rows[at]].tolist(), strict=True))
        if any(imported(each.model, "rc") is not None for each in self.translations):
            message = "the suffix 'rc' stays empty: it is filled for two stages only"
            warnings.warn(message, UserWarning, stacklevel=3)

    def _paths(self, policy: Any, clock: Clock) -> Iterator[tuple[Array, Array]]:
        """Each scenario's decisions and prices, with the stages end to end."""
        solved: dict[tuple[int, int], Any] = {}
        for nodes in self.tree.nodes.T.tolist():
            path: list[Any] = []
            for t, node in enumerate(nodes):
                if (t, node) not in solved:
                    clock.check()
                    solved[t, node] = policy.solve_stage(t, path[-1].x if t else None, node)
                path.append(solved[t, node])
            yield np.hstack([each.x for each in path]), np.hstack([each.duals for each in path])
