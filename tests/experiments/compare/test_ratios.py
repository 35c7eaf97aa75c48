"""The error rates of the paired test, by simulation from timings measured on a loaded machine."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from experiments.compare.ratios import LOOKS, Ratio, settle

# Ratios of one version's time to its own, in order, from `python -m tests.experiments.noise`.
NOISE = Path(__file__).parent.parent / "data" / "noise.csv"


def simulate(slowdown, runs, trials, noisier=1.0):
    """Each trial replays a stretch of one measured series, with its bias and its drift."""
    table, rng = pd.read_csv(NOISE), np.random.default_rng(0)
    series = [each.to_numpy() ** noisier for _, each in table.groupby("series").ratio]
    for _ in range(trials):
        ratios = series[rng.integers(len(series))] ** rng.choice([-1, 1])
        stretch = np.resize(np.roll(ratios, rng.integers(len(ratios))), LOOKS[-1])
        yield settle(iter((slowdown * stretch).tolist()).__next__, runs)


def share(verdict, ratios):
    return np.mean([ratio.verdict == verdict for ratio in ratios])


@pytest.mark.parametrize("noisier", [1, 2])
@pytest.mark.parametrize("runs", [1, 20, 200])
def test_a_slowdown_by_half_is_flagged(runs, noisier):
    assert share("worse", simulate(1.5, runs, 400, noisier)) >= 0.95


@pytest.mark.parametrize("noisier", [1, 2])
@pytest.mark.parametrize("runs", [1, 20])
def test_a_whole_sweep_seldom_raises_a_false_alarm(runs, noisier):
    assert runs * share("worse", simulate(1.0, runs, 2500, noisier)) < 0.01


def test_the_interval_is_students():
    ratio = Ratio.of(list(np.exp([0.1, 0.3] * 3)), runs=1)
    reach = 5.7554 * np.sqrt(0.012 / 6)  # t at 5 degrees of freedom, with 0.01 / 9 in one tail
    assert np.log([ratio.low, ratio.high]) == pytest.approx([0.2 - reach, 0.2 + reach], abs=1e-3)


@pytest.mark.parametrize(
    ("ratios", "verdict", "pairs"),
    [
        ([1.0, 1.01], "same", 6),
        ([1.5, 1.51], "worse", 6),
        ([0.5, 0.51], "better", 6),
        ([0.2, 8.0], "unsure", LOOKS[-1]),
    ],
)
def test_it_takes_only_as_many_pairs_as_it_needs(ratios, verdict, pairs):
    ratio = settle(iter(ratios * LOOKS[-1]).__next__, runs=10)
    assert (ratio.verdict, ratio.pairs) == (verdict, pairs)
