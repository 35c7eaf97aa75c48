"""Which variables are decided at which node of the scenario tree, as mpi-sppy marks them."""

import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

from lshaped.model.data import Indices
from lshaped.model.multistage import Multistage
from lshaped.support.errors import InputError

_ROUNDED_PROBABILITY = 0.01  # as in 0.33 for a third


class Node(NamedTuple):
    name: str
    variables: list[Any]
    probability: Any = None  # given its parent, if the model states it


def nodes_of(name: str, model: Any) -> list[Node]:
    """From the root on. A scenario's last stage has no node."""
    listed = getattr(model, "_mpisppy_node_list", None)
    if not listed:
        raise InputError(
            f"the model of {name!r} has no _mpisppy_node_list to say what is decided first: "
            "give first, such as first=lambda model: [model.x]"
        )
    nodes = []
    for stage, node in enumerate(listed):
        if stage and not hasattr(node, "name"):
            raise InputError(f"node {stage} in the _mpisppy_node_list of {name!r} has no name")
        # mpi-sppy's extensive form ties these further variables across the scenarios as well.
        further = getattr(node, "nonant_ef_suppl_vardata_list", None) or []
        variables = [*variables_in(name, [node.nonant_vardata_list, further])]
        label = str(getattr(node, "name", "ROOT"))
        nodes.append(Node(label, variables, getattr(node, "cond_prob", None)))
    return nodes


def variables_in(name: str, item: Any) -> Iterator[Any]:
    """A variable, an indexed one, a slice of one, or any nesting of those."""
    if "is_variable_type" in dir(type(item)):  # a slice would answer any attribute
        if item.is_indexed():
            yield from variables_in(name, list(item.values()))
            return
        if item.is_variable_type():
            yield item
            return
    elif isinstance(item, Iterable) and not isinstance(item, str):
        for member in item.values() if isinstance(item, Mapping) else item:
            yield from variables_in(name, member)
        return
    raise InputError(
        f"the first stage of {name!r} must consist of Pyomo variables, "
        f"but has the {type(item).__name__} {item!s:.60}"
    )


def warn_of_other_probabilities(
    problem: Multistage, paths: Sequence[Sequence[Node]], outcomes: Indices
) -> None:
    """As in mpi-sppy's extensive form, the scenarios' probabilities count, and not the nodes'."""
    for stage in range(1, problem.n_stages - 1):
        used = problem.transition(stage).sum(axis=0)  # each node has one parent
        for nodes, outcome in zip(paths, outcomes[stage], strict=True):
            stated = nodes[stage].probability if stage < len(nodes) else None
            if isinstance(stated, Real) and abs(stated - used[outcome]) > _ROUNDED_PROBABILITY:
                message = (
                    f"the node {nodes[stage].name!r} has the cond_prob {stated:g}, but the "
                    f"scenarios' probabilities give it {used[outcome]:.6g}, which is used"
                )
                warnings.warn(message, UserWarning, stacklevel=4)
                return
