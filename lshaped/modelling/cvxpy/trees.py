"""Walk and rebuild cvxpy's expression trees."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import cvxpy as cp
from cvxpy.expressions.leaf import Leaf

_LONGEST_QUOTE = 120  # characters of an expression in a message


def rebuilt(node: Any, change: Callable[[Any], Any]) -> Any:
    """Apply `change` to a node's arguments, and to its settings, such as the M of `huber`."""
    if isinstance(node, Leaf):
        return node
    arguments = [change(argument) for argument in node.args]
    if parametric_settings(node):
        settings = [change(each) if _is_parametric(each) else each for each in node.get_data()]
        return type(node)(*arguments, *settings)
    if all(new is old for new, old in zip(arguments, node.args, strict=True)):
        return node
    copy = node.copy(arguments)
    if isinstance(node, cp.Expression) and copy.shape != node.shape:
        return cp.reshape(copy, node.shape, order="F")  # a copy of a norm forgets `keepdims`
    return copy


def parametric_settings(node: Any) -> list[cp.Expression]:
    if isinstance(node, Leaf):
        return []
    return [setting for setting in node.get_data() or [] if _is_parametric(setting)]


def _is_parametric(setting: Any) -> bool:
    return isinstance(setting, cp.Expression) and bool(setting.parameters())


def nodes_of(roots: Iterable[Any]) -> Iterator[Any]:
    """Each node once, from left to right, with those in settings and in variables' bounds."""
    waiting, seen = list(roots)[::-1], set()
    while waiting:
        node = waiting.pop()
        if isinstance(node, cp.Problem):
            waiting += [node.objective, *node.constraints][::-1]
        elif id(node) not in seen:
            seen.add(id(node))
            yield node
            bounds = [each for each in getattr(node, "bounds", None) or [] if _is_parametric(each)]
            waiting += [*node.args, *parametric_settings(node), *bounds][::-1]


def parameters_of(roots: Iterable[Any]) -> list[cp.Parameter]:
    """Also those that cvxpy leaves out: in settings, and in the argument of a support function."""
    return [node for node in nodes_of(roots) if isinstance(node, cp.Parameter)]


def variables_of(roots: Iterable[Any]) -> list[cp.Variable]:
    return [node for node in nodes_of(roots) if isinstance(node, cp.Variable)]


def quoted(node: Any) -> str:
    """On one short line, though it may hold a large matrix."""
    text = " ".join(str(node).split())
    half = _LONGEST_QUOTE // 2
    return f"`{text}`" if len(text) <= _LONGEST_QUOTE else f"`{text[:half]} … {text[-half:]}`"
