"""How many groups of scenarios get a cut of their own."""

from lshaped.model.problem import Problem
from lshaped.recourse.choice import Choice

# A group costs the master this much work an iteration, and this much for each entry of n × n.
_GROUP_WORK, _GROUP_ENTRY_WORK = 3000, 30
_FEWEST, _FEWEST_CURVED = 32, 8  # a curved master has much of what more cuts would tell it
_USUAL_WITH_KINKS = 100  # piecewise linear recourse gains from many, even when passes are cheap
_MOST_PER_VARIABLE = 6  # beyond this, more groups save no passes
_MOST_ENTRIES = 200_000  # in the cuts of one pass


def group_count(model: Problem, choice: Choice, scenarios: int, curved: bool) -> int:
    """More groups save passes, so take as many as make a master cost about as much as a pass."""
    n = model.first.n_columns
    fewest = _FEWEST_CURVED if curved else _FEWEST
    affordable = scenarios * choice.work / (_GROUP_WORK + _GROUP_ENTRY_WORK * n * n)
    wanted = affordable if choice.factorizer else max(affordable, _USUAL_WITH_KINKS)
    useful = min(wanted, _MOST_PER_VARIABLE * n, _MOST_ENTRIES / n)
    return int(min(scenarios, max(fewest, useful)))
