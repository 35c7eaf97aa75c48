"""What every library is asked, and how it answers."""

import time
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from lshaped.model.cones import Cone, RepeatedCones, conic_rows
from lshaped.model.data import Array
from lshaped.model.tolerances import SOLVER_TOLERANCE
from lshaped.support.clock import Clock
from lshaped.support.limits import in_process

# From this many entries on, one solve is long enough to need a look at the clock.
LONG_SOLVE_ENTRIES = 10_000


@dataclass(slots=True, eq=False)
class Program:
    """min cost'z + ½ z'hessian z, with row_lower ≤ matrix z ≤ row_upper and lower ≤ z ≤ upper.

    Fields are never changed in place, so an adapter knows by identity what it has loaded.
    """

    cost: Array
    matrix: sp.csr_array
    row_lower: Array
    row_upper: Array
    lower: Array
    upper: Array
    hessian: sp.csr_array | None = None
    cones: tuple[Cone, ...] | RepeatedCones = ()

    @property
    def is_linear(self) -> bool:
        return self.hessian is None and not self.cones

    @property
    def bulk(self) -> int:
        """Entries times order, which grows with the time that a factorization can take."""
        rows, columns = self.matrix.shape
        if self.hessian is None:
            return self.matrix.nnz * min(rows, columns)
        return self.matrix.nnz * min(rows, columns) + (self.hessian.nnz - columns) * columns

    def conic_rows(self) -> NDArray[np.bool_]:
        return conic_rows(self.cones, len(self.row_lower))

    def shares_matrices(self, other: "Program | None") -> bool:
        return other is not None and self.matrix is other.matrix and self.hessian is other.hessian

    def stacked_matrix(self) -> sp.csr_array:
        """The rows, then the identity: for libraries that take bounds as rows."""
        return sp.vstack([self.matrix, sp.eye_array(len(self.cost), format="csr")], format="csr")

    def stacked_bounds(self) -> tuple[Array, Array]:
        lower, upper = (self.row_lower, self.lower), (self.row_upper, self.upper)
        return np.concatenate(lower), np.concatenate(upper)

    def upper_hessian(self) -> sp.csc_matrix:
        size = len(self.cost)
        if self.hessian is None:
            return sp.csc_matrix((size, size))
        return narrow_csc(sp.triu(self.hessian))


def narrow_csc(matrix: Any) -> sp.csc_matrix:
    """The sorted CSC form with 32-bit indices that the C interfaces want."""
    result = sp.csc_matrix(matrix)
    result.sum_duplicates()
    result.indices, result.indptr = result.indices.astype(np.int32), result.indptr.astype(np.int32)
    return result


@dataclass(slots=True, eq=False)
class Answer:
    """A library's claim of optimality, which is checked before anyone relies on it."""

    z: Array
    duals: Array  # ∂(optimal value) / ∂(bound of each row): ≥ 0 at a lower bound, ≤ 0 at an upper
    slack: Array | None = None  # on conic rows, the point of the cone that the rows should equal
    start: Any = None  # to warm-start a later solve of a similar program


class Backend(ABC):
    """An adapter, which keeps its library's model from one solve to the next."""

    takes_cones: ClassVar[bool] = False

    def __init__(self, tolerance: float = SOLVER_TOLERANCE, variant: int = 0) -> None:
        """A `variant` above 0 asks for other settings, on a retry."""
        self.tolerance = tolerance
        self.variant = variant
        self.loaded: Program | None = None
        self.claims_ray = False  # of its last program: a hint, and no proof

    @abstractmethod
    def solve(self, program: Program, clock: Clock, start: Any = None) -> Answer | None:
        """Return None for anything but an optimum: infeasibility and rays are proven elsewhere."""


class FactoringBackend(Backend):
    """A library that factors a sparse matrix, and looks at no clock meanwhile.

    Long work goes to a process that a limit can kill. The set-up counts the factor's entries, so
    its time shows whether the factor is small, whatever the size of the program.
    """

    longest_set_up: ClassVar[float] = 3e9  # as a program's `bulk`
    quick_set_up_seconds: ClassVar[float] = 0.03
    _is_slow = False

    def solve(self, program: Program, clock: Clock, start: Any = None) -> Answer | None:
        if program.bulk > self.longest_set_up:
            self.loaded = None
            return in_process(clock, lambda _: self._load_and_run(program, clock, start))
        started = time.thread_time()
        if not self.load(program):
            return None
        self._is_slow |= time.thread_time() - started > self.quick_set_up_seconds
        if self._is_slow:
            return in_process(clock, lambda _: self.run(program, clock, start))
        return self.run(program, clock, start)

    def _load_and_run(self, program: Program, clock: Clock, start: Any) -> Answer | None:
        return self.run(program, clock, start) if self.load(program) else None

    @abstractmethod
    def load(self, program: Program) -> bool:
        """Set up or update the library's model. False if it is refused."""

    @abstractmethod
    def run(self, program: Program, clock: Clock, start: Any) -> Answer | None: ...
