"""Measure how two processes of the same code differ in time, as `--against` times them.

Run `python -m tests.experiments.noise > tests/experiments/data/noise.csv` on a loaded machine.
"""

import random
import tempfile
from contextlib import closing
from pathlib import Path

from experiments.compare.side import Side
from experiments.compare.specs import Sweep
from experiments.compare.trees import copy_trees

SWEEP = ["size=ex1,linear,farmer", "method=paper,auto"]
STARTS, PAIRS = 2, 60  # each start makes new processes, with a bias of their own


def main():
    print("series,ratio")
    with tempfile.TemporaryDirectory() as scratch:
        trees = copy_trees("HEAD", Path(scratch).resolve())
        sweep = Sweep(SWEEP, [], trees[1])
        for start in range(STARTS):
            old, new = (Side(tree, sweep.folders) for tree in trees)
            with closing(old), closing(new):
                for spec in sweep.specs:
                    old.ask("load", vars(spec))
                    new.ask("load", vars(spec))
                    for _ in range(PAIRS):
                        seconds = {side: side.ask("turn") for side in random.sample([old, new], 2)}
                        name = f"{spec.size_name} {spec.method['name']} {start}"
                        print(f"{name},{seconds[new] / seconds[old]:.3f}")


if __name__ == "__main__":
    main()
