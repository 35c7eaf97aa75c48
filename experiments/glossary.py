"""What the names in a table mean, for the lines under it and for the report."""

from collections.abc import Iterable

BASELINE = "extensive form"

_METHODS = {
    "paper": "Algorithm 1 of Birge and Tang (1993), with one cut in each iteration",
    "auto": "the default of lshaped.solve, which chooses its route from the problem",
    "multicut": "the L-shaped method with a cut for each group of scenarios",
    "level": "multicut that steps to the nearest point which promises enough progress",
    "trust_region": "multicut that stays in a box around the best point",
    "newton": "the L-shaped method with the recourse's curvature in the master",
    "in_out": "in-out separation, after Ben-Ameur and Neto (2007)",
    "pareto": "Pareto-optimal cuts, after Magnanti and Wong (1981) and Papadakos (2008)",
    "batch": "Benders by batch, after Blanchot, Clautiaux, Detienne, Froger and Ruiz (2023)",
    "interior_point": "an interior-point method that factorises each scenario by itself",
    "extensive": "all scenarios as one program, solved by an outside solver",
    "integer_lshaped": "the integer L-shaped method, after Laporte and Louveaux (1993)",
    "dual_decomposition": "branching on a Lagrangian bound, after Carøe and Schultz (1999)",
    "strengthened": "Benders cuts that a MIP raises, after Zou, Ahmed and Sun (2019)",
    "lagrangian": "Lagrangian cuts, after Zou, Ahmed and Sun (2019)",
    "nested": "nested L-shaped decomposition over the whole tree, after Birge (1985)",
    "sddp": "stochastic dual dynamic programming, which makes nested cuts along sampled paths",
    "scip_benders": "the Benders decomposition of the solver SCIP",
}
CONES = {  # by size
    "second_order": "second-order",
    "exponential": "exponential",
    "feeder": "second-order",
    "traffic": "power",
    "radio": "exponential",
    "trading": "second-order and power",
}
FACTORS = {
    "N": "the number of scenarios",
    "n": "the first stage's variables",
    "m": "the first stage's rows",
    "n1": "a scenario's variables",
    "m1": "a scenario's rows",
    "tol": "the absolute gap at which a solve stops",
    "rel_tol": "the relative gap at which a solve stops",
    "coupling": "how strongly the first stage acts on the second",
    "equalities": "the share of first-stage rows that are equalities",
    "recourse_equalities": "the share of second-stage rows that are equalities",
    "density": "the share of matrix entries that are not zero",
    "conditioning": "the condition number of the Hessians",
}


def meanings(methods: Iterable[str]) -> list[str]:
    """A sentence for each of the project's own methods among these."""
    return [f"{name} is {_METHODS[name]}." for name in dict.fromkeys(methods) if name in _METHODS]


def in_words(items: Iterable[object]) -> str:
    """As in "a, b and c"."""
    *others, last = map(str, items)
    return f"{', '.join(others)} and {last}" if others else last
