"""Two-stage problems written in cvxpy, translated into the arrays of a `Problem`.

`problem` reads the `scenarios`, and `translation` takes each stage through these steps:

    statement    spell out what attributes and subproblems imply, as `rules`
    rewriting    put `stand_ins` for the user's leaves, and presolve by `simplifying`
    conic_form   let cvxpy compile, for all scenarios at once if it can
    comparison   hold the form against the user's expressions, at `points`
    reduction    take out repeated rows, and the auxiliary variables that one row defines
    stages       make arrays of it, with the user's `naming` and `orientation`

After a solve, `front_end` confirms the answer, and hands it back with its `prices`.
"""

from lshaped.modelling.cvxpy.problem import CvxpyProblem, from_cvxpy

__all__ = ["CvxpyProblem", "from_cvxpy"]
