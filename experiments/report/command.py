"""The command lines of `lshaped-report`, and of the study's last stage."""

import sys
from argparse import ArgumentParser
from collections.abc import Callable, Sequence
from pathlib import Path

from experiments.report.build import build_report
from experiments.report.study import build_study_report
from experiments.report.sweeps import read_sweeps
from lshaped import InputError
from lshaped.support.text import printable, tolerate_narrow_encodings


def main(argv: Sequence[str] | None = None) -> int:
    parser = ArgumentParser(
        prog="lshaped-report",
        description="Write tables, figures and index.html for any sweeps. Tables of the same "
        "sweep at several commits are shown over time.",
        epilog="Exit codes: 0 written, 2 bad input.",
    )
    add = parser.add_argument
    add("tables", nargs="+", type=Path, metavar="RUNS.csv", help="or the folder that holds it")
    add("--out", type=Path, default=Path("report"), metavar="FOLDER", help="to write in (report)")
    arguments = parser.parse_intermixed_args(argv)
    return _run(lambda: build_report(read_sweeps(arguments.tables), arguments.out))


def study_main(argv: Sequence[str] | None = None) -> int:
    parser = ArgumentParser(
        prog="python -m experiments.report", description="Write RESULTS/report."
    )
    about = "holds a folder for each sweep of the study"
    parser.add_argument("results", nargs="?", default="results", metavar="RESULTS", help=about)
    results = Path(parser.parse_args(argv).results)
    return _run(lambda: build_study_report(results))


def _run(build: Callable[[], Path]) -> int:
    tolerate_narrow_encodings()
    try:
        print(printable(f"The report is {build()}"))
    except InputError as error:
        print(f"lshaped-report: error: {printable(str(error))}", file=sys.stderr)
        return 2
    return 0
