"""The design of a sweep, found from its table: what varies, and so what to call each run.

A *factor* is a setting that varies. The runs of a *family* differ only in the seed and the
*solver*, which is a method with its back end and options. A *problem* is a family with one seed.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from experiments.glossary import BASELINE
from experiments.runs import LOGGED, options_of

DIMENSIONS = ("N", "n", "m", "n1", "m1")
TOLERANCES = ("tol", "rel_tol")
UNSET = "default"  # the value of an option that a run does not record
_NOT_OF_THE_BASELINE = ["work", "rel_error", "gap", "rel_gap", "estimate", "halfwidth", "groups"]
_NOT_OF_THE_BASELINE += ["scenario_solves", "cuts", "master_seconds", "scenario_seconds"]


@dataclass(frozen=True)
class Design:
    runs: pd.DataFrame  # the table, with the columns `family` and `solver`
    values: pd.DataFrame  # each run's value of each factor, as text
    problem_factors: list[str]
    solver_factors: list[str]
    usual: dict[str, dict[str, str]]  # by size, the values that its families' names leave out
    names: Mapping[str, str]  # the user's, for a method or for one solver

    @classmethod
    def of(cls, table: pd.DataFrame, names: Mapping[str, str] | None = None) -> "Design":
        runs = table.reset_index(drop=True)
        options = pd.DataFrame([options_of(text) for text in runs.options], index=runs.index)
        options = options.drop(columns=[*DIMENSIONS, *TOLERANCES], errors="ignore")
        options = options.fillna({"threads": "1"}).fillna(UNSET)
        of_solver = [key for key in options if _is_solver_option(key, options[key], runs)]
        of_problem = [key for key in options if key not in of_solver]
        numbers = {name: runs[name].map(_as_text) for name in (*DIMENSIONS, *TOLERANCES)}
        values = options.assign(**numbers)
        built = runs[runs.fingerprint != ""] if (runs.fingerprint != "").any() else runs

        def varies(factor: str, *within: pd.Series) -> bool:
            groups = values[factor][built.index].groupby([each[built.index] for each in within])
            return bool((groups.nunique() > 1).any())

        # A dimension that only follows an option, as the rows follow the hours, is no factor.
        family = [runs["size"], *(options[key] for key in of_problem)]
        problem_factors = [name for name in DIMENSIONS if varies(name, *family)]
        problem_factors += [key for key in of_problem if varies(key, runs["size"])]
        problem_factors += [name for name in TOLERANCES if values[name].nunique() > 1]
        solver_factors = [key for key in of_solver if varies(key, runs.method)]
        usual = {
            str(size): _usual_values(group[problem_factors])
            for size, group in values.groupby(runs["size"], sort=False)
        }
        design = cls(runs, values, problem_factors, solver_factors, usual, names or {})
        runs["family"], runs["solver"] = design._family_names(), design.solver_names()
        return design

    def solver_names(self, without: str = "") -> pd.Series:
        runs = self.runs
        settings = pd.Series("", runs.index, dtype=runs.method.dtype)
        if runs.backend.nunique() > 1:
            settings = settings.where(runs.backend == "auto", " on " + runs.backend)
        for factor in self.solver_factors:
            varies = self.values[factor].groupby(runs.method).transform("nunique") > 1
            if factor != without:
                stated = settings + f", {self.name_of(factor)}=" + self.text(factor)
                settings = settings.mask(varies, stated)
        names = [
            self.names.get(method + rest, self.names.get(method, method) + rest)
            for method, rest in zip(runs.method, settings, strict=True)
        ]
        return pd.Series(names, runs.index, dtype=runs.method.dtype)

    def name_of(self, factor: str) -> str:
        """`share` for `method.step.share`, unless another factor ends the same."""
        short = factor.rpartition(".")[2]
        endings = [each.rpartition(".")[2] for each in self.problem_factors + self.solver_factors]
        return short if endings.count(short) == 1 else factor

    def text(self, factor: str) -> pd.Series:
        return self.values[factor].map(_shortened)

    def settings(self, size: str, values: Mapping[str, str]) -> list[str]:
        """As `name=value`, for those of the factors that vary within this size."""
        of_size = self.values[self.runs["size"] == size]
        return [
            f"{self.name_of(factor)}={_shortened(value)}"
            for factor, value in values.items()
            if of_size[factor].nunique() > 1
        ]

    def numbers(self, factor: str) -> pd.Series:
        """NaN where the value is no number."""
        return pd.to_numeric(self.values[factor], errors="coerce").astype(float)

    def _family_names(self) -> pd.Series:
        sizes = self.runs["size"]
        names = sizes
        for factor in self.problem_factors:
            usual = sizes.map({size: values.get(factor) for size, values in self.usual.items()})
            stated = names + f", {self.name_of(factor)}=" + self.text(factor)
            names = names.where(self.values[factor] == usual, stated)
        return names


def with_baseline(runs: pd.DataFrame, by: Sequence[str] = ("family", "seed")) -> pd.DataFrame:
    """The runs that were not skipped, and then their baselines as those of one more solver."""
    runs = runs[runs.status != "skipped"]
    known = runs[runs.de_wall > 0].drop_duplicates(list(by))
    known = known.drop(columns=[name for name in known if name.startswith(LOGGED)])
    known = known.drop(columns=_NOT_OF_THE_BASELINE)
    baselines = known.assign(
        solver=BASELINE,
        method=BASELINE,
        status="optimal",
        wall=known.de_wall,
        HST=known.de_HST,
        LST=known.de_LST,
        speedup=1.0,
        NIE=0,
        first_point="",
        run="",
    )
    return pd.concat([runs, baselines], ignore_index=True) if len(baselines) else runs


def _is_solver_option(key: str, values: pd.Series, runs: pd.DataFrame) -> bool:
    """A solver's option takes several values on the same data."""
    if key in ("threads", "groups", "first_point") or key.startswith("method."):
        return True
    on_same_data = values.groupby(runs.fingerprint).transform("nunique") > 1
    return bool(on_same_data[values != UNSET].mean() > 0.5)


def _usual_values(values: pd.DataFrame) -> dict[str, str]:
    """Those that over half of the families have, as where one factor changes at a time."""
    families = values.drop_duplicates()
    shares = {name: families[name].value_counts(normalize=True) for name in families}
    return {name: share.index[0] for name, share in shares.items() if share.iloc[0] > 0.5}


def _as_text(number: float) -> str:
    return UNSET if pd.isna(number) else f"{number:.12g}"


def _shortened(value: str) -> str:
    try:
        return value if value.isdigit() else f"{float(value):.6g}"
    except ValueError:
        return value.strip('"')
