"""What the figures draw, read back from matplotlib."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb

from experiments.report import plot
from experiments.runs import write_csv
from tests.experiments.made_up import made_up


@pytest.fixture
def drawn(tmp_path):
    def draw(table, history=None, **choices):
        write_csv(table, tmp_path / "runs.csv")
        if history is not None:
            history.to_csv(tmp_path / "history.csv", index=False)
        return plot(tmp_path, **choices)

    return draw


def legend_of(figure):
    [legend] = figure.legends
    texts = [text.get_text() for text in legend.get_texts()]
    return dict(zip(texts, legend.legend_handles, strict=True))


def test_compared_methods_share_a_panel_and_look_unlike(drawn):
    methods = ["mine", "yours", "multicut", "level", "newton"]
    figure = drawn(made_up(method=methods, N=[10, 100, 1000]))["scenarios"]
    assert [axes.get_ylabel() for axes in figure.axes] == ["wall time (s)", "memory (MiB)"]
    assert [*legend_of(figure)] == [*methods, "extensive form"]
    for one, other in itertools.combinations(legend_of(figure).values(), 2):
        assert one.get_marker() != other.get_marker()
        assert math.dist(to_rgb(one.get_color()), to_rgb(other.get_color())) > 0.3


def test_very_many_methods_still_differ(drawn):
    figure = drawn(made_up(method=[f"m{number}" for number in range(25)], seed=range(4)))["profile"]
    looks = {(line.get_color(), line.get_linestyle()) for line in legend_of(figure).values()}
    assert len(looks) == 26


def test_a_metric_a_name_and_a_highlight(drawn):
    table = made_up(method=["mine", "level"]).assign(**{"logged.depth": [-2.0, 0.0]})
    choices = {"metric": "logged.depth", "names": {"mine": "Deepest"}, "highlight": "mine"}
    [figure] = drawn(table, **choices).values()
    [axes], legend = figure.axes, legend_of(figure)
    assert (axes.get_xlabel(), axes.get_xscale()) == ("depth", "linear")
    assert {x for line in axes.lines for x in line.get_xdata()} == {-2, 0}
    assert [*legend] == ["Deepest", "level"]  # the extensive form has no such number
    assert legend["Deepest"].get_linewidth() > legend["level"].get_linewidth()


def test_a_method_without_the_metric_is_no_failure_in_the_profile(drawn):
    table = made_up(method=["auto", "paper", "level"], seed=range(4), cuts=[5])
    table.loc[table.method == "auto", "cuts"] = pd.NA
    assert [*legend_of(drawn(table, metric="cuts")["profile"])] == ["paper", "level"]


def test_a_run_at_its_limit_shows_its_gap(drawn):
    table = made_up(status=["time_limit"], wall=[9.0], lower_bound=[8.0], upper_bound=[10.0])
    history = pd.DataFrame(
        {"iteration": [1, 2, 3], "lower_bound": [-np.inf, 5, 7], "wall": [1, 2, 3]}
    ).assign(run="run0", upper_bound=10)
    figures = drawn(table.assign(rel_gap=0.2), history)
    assert [text.get_text() for text in figures["times"].axes[0].texts] == ["gap 20%"]
    curve, end = figures["bounds"].axes[1].lines[:2]
    assert curve.get_xydata().tolist() == [[2, 0.5], [3, 0.3], [9, 0.2]]
    assert end.get_markerfacecolor() == "white"


def test_a_simulated_cost_stands_in_for_a_bound_that_was_never_proven(drawn):
    table = made_up(status=["converged"], lower_bound=[9.0], upper_bound=[np.inf], estimate=[10.0])
    history = pd.DataFrame({"iteration": [1, 2], "lower_bound": [5, 8], "wall": [0.1, 0.2]})
    figures = drawn(table.assign(rel_gap=np.inf), history.assign(run="run0", upper_bound=np.inf))
    assert [text.get_text() for text in figures["times"].axes[0].texts] == ["converged"]
    assert figures["bounds"].axes[1].lines[0].get_ydata().tolist() == [0.5, 0.2, 0.1]
