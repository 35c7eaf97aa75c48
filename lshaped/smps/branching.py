"""The tree of a SCENARIOS section: a scenario shares its parent's nodes until it branches."""

import warnings
from collections.abc import Sequence

import numpy as np

from lshaped.model.data import Indices
from lshaped.smps.text import Line
from lshaped.smps.time import Split


def branching_stage(line: Line, earliest: int, split: Split) -> int:
    """From a scenario's SC line, and the earliest stage in which it differs from its parent."""
    period = " ".join(line.fields[4:])
    stage = split.stage_named(period)
    if stage is None:
        warnings.warn(
            "the stoch file names periods that the time file lacks, so a scenario is taken to "
            "branch where it first differs from its parent",
            stacklevel=1,
        )
        return earliest
    if earliest < stage:
        raise line.error(
            f"scenario {line.fields[1]} branches in {period}, but differs from its parent in the "
            f"earlier period {split.periods[earliest]}"
        )
    return stage


def tree_nodes(parents: Sequence[int | None], branches: Sequence[int], n_stages: int) -> Indices:
    """For each stage, the number of each scenario's node. A parent of None is the core."""
    owners = np.full((n_stages, len(parents)), -1)  # the scenario that began each node
    for scenario, (parent, branch) in enumerate(zip(parents, branches, strict=True)):
        if parent is not None:
            owners[:, scenario] = owners[:, parent]
        owners[max(branch, 1) :, scenario] = scenario
    return np.array([np.unique(row, return_inverse=True)[1] for row in owners])
