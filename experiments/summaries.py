"""The tables of a sweep: one row for each run, for each family, or for each solver."""

from collections.abc import Mapping

import pandas as pd

from experiments.counts import published
from experiments.design import DIMENSIONS, TOLERANCES, UNSET, Design, with_baseline
from experiments.glossary import BASELINE, in_words, meanings
from experiments.metrics import SHIFT_SECONDS, summary_by
from experiments.runs import LOGGED, SOLVED
from experiments.tables import Table, formatted

_TEXT = frozenset({"size", "method", "route", "backend", "options", "status", "problem", "solver"})
_COUNTS = ("NFE", "NOP", "NIE")
_KEY = (
    "NIE counts iterations, of which NFE gave feasibility cuts and NOP optimality cuts. CPU is in "
    "seconds, and RVT is the last value of the stopping test. Error and speedup are against the "
    "extensive form on its fastest solver, which wins where the speedup is below 1."
)
_SOLVES = "Solves counts every solve of one scenario, those for the start and for a cut rule too."
_GAP = "Gap is the relative distance between the proven bounds of a run that did not close it."


def paper_table(
    runs: pd.DataFrame, finding: str = "", names: Mapping[str, str] | None = None
) -> Table:
    """The table of the paper. A setting gets a column only where the runs differ in it.

    `finding` says why the counts differ from the paper's, and is shown beside those.
    """
    design = Design.of(runs, names)
    columns = {"size": list(runs["size"])}
    columns |= {name: formatted(runs[name], "d") for name in ("n", "m", "n1", "m1", "N")}
    settings = {"method": "", "backend": "", "tol": "g", "rel_tol": "g", "seed": "d"}
    columns |= {
        name: formatted(runs[name], style)
        for name, style in settings.items()
        if runs[name].nunique() > 1
    }
    if "method" in columns:
        columns["method"] = [design.names.get(method, method) for method in runs.method]
    if options := _varying_options(design):
        columns["options"] = options
    notes = meanings(runs.method)
    if any(routes := list(_routes(runs))):
        columns["route"] = routes
        notes.append("route is the method that ran in the end, where that has another name.")
    # A route without iterations has no counts, and a 0 would look like a record.
    columns |= {name: formatted(runs[name].mask(runs.NIE == 0), ".0f") for name in _COUNTS}
    notes.append(_KEY)
    if runs.scenario_solves.notna().any():
        columns["solves"] = formatted(runs.scenario_solves, "d")
        notes.append(_SOLVES)
    if (runs.nodes > 0).any():
        columns["nodes"] = formatted(runs.nodes, "d")
    for name in runs.columns[runs.columns.str.startswith(LOGGED)]:
        columns[name] = formatted(runs[name], ".6g")
    notes += unequal_terms(design)
    if any(counts := published(runs)):
        columns["1993"] = ["/".join(map(str, each or ())) for each in counts]
        about = "1993 is the paper's NFE/NOP/NIE. The data differ: only its sizes were published."
        notes.append(f"{about} {finding}".strip())
    styles = {"CPU": ".4f", "RVT": ".1e", "objective": ".8g", "rel_error": ".0e", "speedup": ".2f"}
    columns |= {
        name.removeprefix("rel_"): formatted(runs[name], style) for name, style in styles.items()
    }
    if runs.estimate.notna().any():
        means, halfwidths = formatted(runs.estimate, ".7g"), formatted(runs.halfwidth, ".2g")
        pairs = zip(means, halfwidths, strict=True)
        columns["simulated"] = [mean and f"{mean} ± {halfwidth}" for mean, halfwidth in pairs]
        notes.append("Simulated is the policy's mean cost on sampled paths, with its 95% interval.")
    if (open_gaps := runs.rel_gap.mask(runs.status == "optimal")).notna().any():
        columns["gap"] = formatted(open_gaps, ".1e")
        notes.append(_GAP)
    columns["status"] = list(runs.status)
    return Table(columns, _TEXT, tuple(notes))


def unequal_terms(design: Design) -> list[str]:
    """A sentence if the solvers of one problem began at different points, and one for groups."""
    runs = design.runs[design.runs.first_point != ""]
    notes = []
    for column, differ, remedy in (
        ("first_point", "began at different points", "first_point=master"),
        ("groups", "had different numbers of cut groups", "groups=1, or another number,"),
    ):
        if column in design.solver_factors:  # the sweep is about this
            continue
        by_problem = runs.groupby(["family", "seed"], dropna=False)[column]
        unequal = runs[by_problem.transform("nunique") > 1].dropna(subset=column)
        if len(unequal):
            used = unequal.groupby("solver", sort=False)[column].unique()
            listed = "; ".join(f"{solver}: {in_words(values)}" for solver, values in used.items())
            notes.append(f"The methods {differ} ({listed}). The key {remedy} gives all the same.")
    return notes


def _routes(runs: pd.DataFrame) -> pd.Series:
    return runs.ran_method.where(runs.ran_method != runs.method, "")


def _varying_options(design: Design) -> list[str]:
    factors = design.problem_factors + design.solver_factors
    cells = [
        # A method that lacks a part has no default for it.
        (f"{design.name_of(factor)}=" + design.text(factor)).mask(
            (design.values[factor] == UNSET) & factor.startswith("method."), ""
        )
        for factor in factors
        if factor not in (*DIMENSIONS, *TOLERANCES)
    ]
    return [" ".join(filter(None, row)) for row in zip(*cells, strict=True)]


def solvers_table(design: Design) -> Table:
    runs = with_baseline(design.runs)
    summary = summary_by(runs, runs.solver).sort_values("seconds")
    columns = {
        "solver": list(summary.index),
        "runs": formatted(summary.runs, "d"),
        "solved": formatted(summary.solved, "d"),
        "iterations": formatted(summary.iterations.mask(summary.iterations == 0), ".0f"),
        "solves": formatted(summary.scenario_solves.mask(summary.scenario_solves == 0), ".0f"),
        "seconds": formatted(summary.seconds, ".4f"),
        "speedup": formatted(summary.speedup, ".2f"),
    }
    note = (
        "Iterations and solves of a scenario are summed over the solver's runs. Seconds is their "
        f"geometric mean, shifted by {SHIFT_SECONDS:g} s, in which a run that was not solved is "
        "charged its time limit. Speedup is the extensive form's time over the solver's, as a "
        "geometric mean over the problems that both solved."
    )
    return Table(columns, _TEXT, (note, *unequal_terms(design)))


def families_table(design: Design) -> Table:
    """Each family with each solver, over the seeds."""
    runs = with_baseline(design.runs)
    rows = []
    for family, of_family in runs.groupby("family", sort=False):
        for solver, group in of_family.groupby("solver", sort=False):
            solved = group[group.status.isin(SOLVED)]
            routes = solved.de_backend if solver == BASELINE else _routes(solved)
            rows.append(
                {
                    "problem": str(family),
                    "solver": str(solver),
                    "route": ", ".join(routes[routes != ""].unique()),
                    "solved": f"{len(solved)} of {len(group)}",
                    "iterations": _spread(solved.NIE[solved.NIE > 0], "g"),
                    "solves": _spread(solved.scenario_solves.dropna(), ".0f"),
                    "seconds": _spread(solved.wall, ".3g"),
                    "speedup": _spread(solved.speedup.dropna(), ".3g") * (solver != BASELINE),
                    "error": formatted([solved.rel_error.max()], ".0e")[0],
                    "gap": _spread(group.rel_gap[group.status != "optimal"].dropna(), ".1e"),
                }
            )
    notes = [
        "Each figure is the median over the seeds that were solved, with the least and the most in "
        "brackets. Route is the method that ran in the end, or the extensive form's fastest "
        "solver. Error is the largest relative distance from the optimum that a run was checked "
        "against."
    ]
    table = pd.DataFrame(rows)
    for name, note in (("solves", _SOLVES), ("gap", _GAP)):
        if any(row[name] for row in rows):
            notes.append(note)
        else:
            table = table.drop(columns=name, errors="ignore")
    for size, values in design.usual.items():
        if usual := design.settings(size, values):
            notes.append(f"Unless stated, {size} has {in_words(usual)}.")
    return Table(table.to_dict("list"), _TEXT, tuple(notes))


def metric_table(design: Design, metric: str) -> Table:
    """A row for each family and a column for each solver, with any numeric column in the cells."""
    runs = design.runs[design.runs.status != "skipped"]
    families = [*runs.family.unique()]

    def cell(own: pd.DataFrame) -> str:
        return _spread(own[metric].dropna(), ".6g") + " *" * (not own.status.isin(SOLVED).all())

    columns = {"problem": families}
    for solver, own in runs.groupby("solver", sort=False):
        heading = "problem (solver)" if solver == "problem" else str(solver)
        columns[heading] = [cell(own[own.family == family]) for family in families]
    note = (
        f"Each figure is the median of {metric} over the seeds, with the least and the most in "
        "brackets. A star marks runs that were not solved."
    )
    return Table(columns, frozenset({"problem"}), (note,))


def _spread(values: pd.Series, style: str) -> str:
    if values.empty:
        return ""
    middle, least, most = (
        format(float(each), style) for each in (values.median(), values.min(), values.max())
    )
    return middle if least == most else f"{middle} ({least} to {most})"
