"""The answer of a solve, written into the scenarios' own Pyomo models."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lshaped.model.data import Indices
from lshaped.model.problem import Problem
from lshaped.modelling.blocks.placement import Placement
from lshaped.solving.answer import decisions
from lshaped.solving.front_end import FrontEnd
from lshaped.solving.result import Result


@dataclass(eq=False)
class PyomoFrontEnd(FrontEnd):
    """To set every variable can take longer than the solve, so it waits until they are wanted."""

    models: dict[Any, Any]
    variables: list[list[Any]]  # of each scenario
    positions: list[Indices]  # of those variables, among the columns
    columns: Placement
    waiting: Result | None = None

    def publish_result(self, problem: Problem, result: Result) -> None:
        self.waiting = result

    def loaded_models(self, problem: Problem) -> dict[Any, Any]:
        """A solve that found no plan leaves the variables with no value."""
        if self.waiting is not None:
            values = np.full(len(self.columns.scenario), None)
            if self.waiting.x is not None:
                found = decisions(problem, self.waiting)
                values = self.columns.gather(found.x, found.y)
            for variables, positions in zip(self.variables, self.positions, strict=True):
                for variable, value in zip(variables, values[positions].tolist(), strict=True):
                    if not variable.fixed:
                        variable.set_value(value, skip_validation=True)
            self.waiting = None
        return self.models
