"""An interior-point method on the scenario structure. See docs/interior-point.md."""
