"""The cost model. Choices rest on counted work, which unlike time is the same on every run.

A unit of work is about a nanosecond. The rates are rough, and every part of the solver shares
them, so that one route's work can be weighed against another's. Kernels count their own loops.
"""

MILLISECOND, SECOND = 1e6, 1e9

# Of one call:
CALL_WORK = 50_000  # Python's share, for a kernel
LIBRARY_CALL_WORK = 200_000
_PIVOT_CALL_WORK = 2000

# For each row, column or entry of the data:
OPERATION_WORK = 0.4  # one operation of vectorised arithmetic
SCAN_WORK = 2  # a compiled loop that reads it once
KERNEL_WORK = 20  # a kernel's warm solve
ITERATION_WORK = 200  # a kernel's iterative solve, or a few steps of NumPy
LOADING_WORK = 100  # handing it to a library, and checking the answer
LIBRARY_WORK = 500  # a library's warm solve, with its pivots
FACTORING_WORK = 2000  # a library's cold solve, if its factors stay sparse

# A task for a thread is long enough to hide Python's share, and short enough for limits to act.
SHORTEST_TASK, LONGEST_TASK = MILLISECOND, 50 * MILLISECOND
COMPILER_PATIENCE = 2 * SECOND  # a library may take this much before compiling is the shorter wait


def library_call_work(entries: int) -> float:
    """An estimate for a warm solve."""
    return LIBRARY_CALL_WORK + LIBRARY_WORK * entries


def pivot_work(pivots: int, entries: int) -> float:
    """Of a library's simplex method."""
    return pivots * (_PIVOT_CALL_WORK + 2 * SCAN_WORK * entries)
