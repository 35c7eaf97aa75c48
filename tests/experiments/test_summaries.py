"""What varies in a table, its summaries, and the finding on the counts."""

import numpy as np
import pandas as pd
import pytest

from experiments.counts import Finding
from experiments.design import Design, with_baseline
from experiments.metrics import performance_ratios, summary_by
from experiments.runs import options_of
from experiments.summaries import families_table, paper_table
from tests.experiments.made_up import made_up


def test_options_are_read_back():
    text = 'path="a b=c" random=["rhs", "cost"] share=0.5'
    assert options_of(text) == {"path": '"a b=c"', "random": '["rhs", "cost"]', "share": "0.5"}


def test_options_of_the_data_are_told_from_those_of_the_solver():
    options = [f"density={d} groups={g} fixed=1" for d in (0.1, 1) for g in (1, 5)]
    design = Design.of(made_up(options=options, seed=[0, 1]))
    assert set(design.runs.family) == {"ex1, density=0.1", "ex1, density=1"}
    assert set(design.runs.solver) == {"paper, groups=1", "paper, groups=5"}


def test_a_dimension_that_follows_an_option_is_no_factor():
    table = made_up(options=["hours=1", "hours=2"]).assign(n1=[10, 20])
    assert Design.of(table).problem_factors == ["hours"]


def test_a_family_is_named_by_what_is_unusual():
    table = pd.concat([made_up(N=[16, 1]), made_up(n=[80])])
    assert list(Design.of(table).runs.family) == ["ex1", "ex1, N=1", "ex1, n=80"]


def test_a_failure_is_charged_the_time_limit():
    table = made_up(method=["a", "b"], seed=[0, 1]).assign(
        status=["optimal", "failed", "optimal", "optimal"], wall=[0.09, 0.01, 0.18, 1.0]
    )
    assert summary_by(table, table.method).seconds["a"] == pytest.approx(np.sqrt(0.1 * 10) - 0.01)
    ratios = performance_ratios(with_baseline(Design.of(table.assign(de_wall=0.9)).runs))
    assert ratios.to_dict("list") == {
        "a": [1, np.inf],
        "b": [2, pytest.approx(1 / 0.9)],
        "extensive form": [10, 1],
    }


def test_seeds_are_summed_up_with_their_spread():
    table = families_table(Design.of(made_up(seed=[0, 1, 2]).assign(wall=[1.0, 7.0, 2.0])))
    assert table.columns["solver"] == ["paper", "extensive form"]
    assert table.columns["seconds"] == ["2 (1 to 7)", "1"]


def test_a_route_without_iterations_shows_no_counts():
    runs = made_up(method=["paper", "auto"]).assign(NIE=[3, 0], ran_method=["paper", "extensive"])
    columns = paper_table(runs).columns
    assert (columns["NIE"], columns["route"]) == (["3", ""], ["", "extensive"])
    assert columns["1993"] == ["3/3/6", ""]


@pytest.mark.parametrize(
    ("counts", "closest", "effects"),
    [
        ([40, 5, 20], "coupling=0.1", {"coupling": 8, "density": 2}),
        ([40, 120, 8], "density=0.1", {"density": 5, "coupling": 3}),
    ],
)
def test_the_finding_follows_the_table(counts, closest, effects):
    options = ["coupling=1 density=1", "coupling=0.1 density=1", "coupling=1 density=0.1"]
    table = made_up(options=options, seed=[0, 1, 2])
    table["NIE"] = pd.array(np.add.outer(counts, [-1, 0, 30]).ravel(), "Int64")
    finding = Finding.of(Design.of(table))
    assert (finding.closest, list(finding.effects.index)) == (closest, list(effects))
    assert list(finding.effects) == pytest.approx(list(effects.values()))
    assert f"takes 40 iterations on our usual data, and {min(counts)} with" in finding.in_short()


def test_other_sweeps_have_no_finding():
    assert Finding.of(Design.of(made_up(seed=[0, 1], tol=[1e-3, 1e-6]))) is None
    assert Finding.of(Design.of(made_up(size=["mine"], N=[1, 2, 3]))) is None
