"""The command lines of `lshaped-report`, and of the study's last stage."""

import sys
from argparse import ArgumentParser
from collections.abc import Callable, Sequence
from pathlib import Path

from experiments.report.build import build_report
from experiments.report.study import build_study_report
from experiments.report.sweeps import merged, read_sweeps
from experiments.report.view import View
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
    add("--merge", action="store_true", help="compare the runs of all tables as one sweep")
    add("--metric", default="wall", metavar="COLUMN", help="the numeric column to draw (wall)")
    about = "what to call a method; may be repeated"
    add("--name", nargs=2, action="append", default=[], metavar=("METHOD", "NAME"), help=about)
    add("--highlight", metavar="METHOD", help="the method that stands out in the figures")
    arguments = parser.parse_intermixed_args(argv)
    view = View(arguments.metric, dict(arguments.name), arguments.highlight)

    def build() -> Path:
        sweeps = [merged(arguments.tables)] if arguments.merge else read_sweeps(arguments.tables)
        return build_report(sweeps, arguments.out, view)

    return _run(build)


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
