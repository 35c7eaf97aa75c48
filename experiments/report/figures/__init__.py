"""The report's figures. Each function returns None, or nothing, where its figure would be empty."""

import warnings

import matplotlib

from experiments.report.figures.bounds import bounds
from experiments.report.figures.commits import commits
from experiments.report.figures.profile import profile
from experiments.report.figures.style import SETTINGS, Drawing, Palette
from experiments.report.figures.times import times
from experiments.report.figures.trends import trends
from experiments.report.sweeps import Sweep


def figures_of(sweep: Sweep, palette: Palette) -> list[Drawing]:
    """Those that show what varies in this sweep."""
    design = sweep.design
    with matplotlib.rc_context(SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a user's name shows as a box
        drawings = [commits(sweep.versions, palette)]
        along_factors = trends(design, palette)
        drawings += along_factors or [times(design, palette)]
        if design.runs.solver.nunique() > 1 or not along_factors:
            drawings.append(profile(design, palette))
        if not along_factors:
            drawings.append(bounds(design, sweep.history(), palette))
    return [drawing for drawing in drawings if drawing is not None]
