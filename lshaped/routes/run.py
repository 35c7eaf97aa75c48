"""One call of `solve`, as its routes see it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

from lshaped.cutting.bounds import Bounds
from lshaped.cutting.options import Options
from lshaped.cutting.snapshot import Snapshot
from lshaped.model.data import Array
from lshaped.model.instance import Instance
from lshaped.support.clock import Clock
from lshaped.support.errors import InputError

State = dict[str, Any]  # NumPy arrays of numbers, and JSON values
Value = TypeVar("Value")


class DamagedStateError(InputError):
    """A route could not read what a checkpoint holds for it."""


@dataclass
class Run:
    """Routes share it, so each starts from what the last one found.

    All numbers are in the solver's units, as a minimisation.
    """

    instance: Instance
    options: Options
    clock: Clock
    bounds: Bounds
    note: Callable[[str, str], None] = lambda label, text: None  # a line of the log
    needs_iterations: str | None = None  # the name of an option that asks for them
    has_checkpoint: bool = False  # or else nobody reads `Route.states`

    # An x to start from, feasible or not, and its source: "x0", "start" or a route's name.
    guess: Array | None = None
    guess_source: str = ""
    guess_at_risk: float | None = None  # its value at risk, where that is known
    cuts: Snapshot | None = None  # from a checkpoint, an earlier solve or an earlier route
    has_start: bool = False
    is_repeat: bool = False  # `start` came from a problem with the same recourse function
    states: dict[str, State] = field(default_factory=dict)  # from a checkpoint

    # z and the row duals of `extensive_form(model, risk)`, from a route that has them anyway.
    # They are checked before use, and spare `solution` its own search for duals.
    primal_dual: tuple[Array, Array] | None = None
    logged: dict[str, float] = field(default_factory=dict)  # a method's own numbers
    fields: dict[str, Any] = field(default_factory=dict)  # of `Result`, that only a route knows

    def stored(self, name: str, read: Callable[[State], Value]) -> Value | None:
        """What `Route.states` saved under this name. `read` raises `ValueError` if it is wrong."""
        try:
            return read(self.states[name]) if name in self.states else None
        except (ValueError, KeyError, TypeError, IndexError) as error:
            raise DamagedStateError(f"{name}: {error}") from None
