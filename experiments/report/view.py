"""What the user wants a report to show: which column, under which names, and who stands out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

from experiments.design import Design
from experiments.glossary import BASELINE, in_words
from experiments.report.sweeps import Sweep
from lshaped import InputError


@dataclass(frozen=True)
class View:
    metric: str = "wall"
    names: Mapping[str, str] = field(default_factory=dict)  # for a method, or for one solver
    highlight: str | None = None

    def applied_to(self, sweeps: Sequence[Sweep]) -> list[Sweep]:
        """The sweeps with the new names. A choice that fits none of them is refused."""
        runs = pd.concat([sweep.design.runs for sweep in sweeps])
        self._require_metric(runs)
        known = [*dict.fromkeys([*runs.method, *runs.solver])]
        for name in self.names:
            _require_among(name, known)
        renamed = [replace(sweep, names=self.names) for sweep in sweeps]
        after = pd.concat([sweep.design.runs for sweep in renamed]).solver
        if after.nunique() < runs.solver.nunique() or BASELINE in self.names.values():
            raise InputError("two solvers would have the same name")
        if self.highlight is not None:
            _require_among(self.highlight, [*dict.fromkeys([*known, *after, BASELINE])])
        return renamed

    def highlighted(self, design: Design) -> set[str]:
        """A method stands for all its solvers, and an old name for the new one."""
        if self.highlight is None:
            return set()
        runs, name = design.runs, self.highlight
        shown = self.names.get(name, name)
        methods = runs.method.map(lambda method: self.names.get(method, method))
        chosen = (methods == shown) | (runs.solver == shown)
        return set(runs.solver[chosen]) | ({name} & {BASELINE})

    def _require_metric(self, runs: pd.DataFrame) -> None:
        filled = [name for name in runs.select_dtypes("number") if runs[name].notna().any()]
        if self.metric != "wall" and self.metric not in filled:
            raise InputError(
                f"no run has a number in a column {self.metric!r}. The metrics are "
                + ", ".join(filled)
            )


def _require_among(name: str, known: list[str]) -> None:
    if name not in known:
        raise InputError(f"no method is called {name!r}. The tables have {in_words(known)}")
