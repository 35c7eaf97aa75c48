"""The command line of `lshaped-compare`."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from pathlib import Path

from experiments.compare.rules import Comparison, compare_tables
from experiments.runs import read_runs
from lshaped import InputError
from lshaped.support.text import printable, tolerate_narrow_encodings

_USAGE = """lshaped-compare [--ignore-time] [--subset] BASELINE.csv CANDIDATE.csv
       lshaped-compare [--ignore-time] [--config-dir FOLDER] --against GIT_REF [OVERRIDE ...]"""


def main(argv: Sequence[str] | None = None) -> int:
    tolerate_narrow_encodings()
    arguments = _arguments(argv)
    try:
        comparison = _of_tables(arguments) if arguments.against is None else _of_code(arguments)
    except InputError as error:
        lines = map(printable, str(error).splitlines())
        print("lshaped-compare: error:", "\n".join(lines), file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("\nInterrupted.", file=sys.stderr)
        return 130
    for verdict, label, text in sorted(comparison.findings, key=lambda finding: finding.verdict):
        print(printable(f"{verdict:<7}{label}: {text}"))
    verdicts = ["worse", "better", "new"] + ["unsure"] * bool(comparison.count("unsure"))
    counts = ", ".join(f"{comparison.count(verdict)} {verdict}" for verdict in verdicts)
    print(f"{comparison.runs} runs compared: {counts}")
    return int(comparison.count("worse") > 0)


def _arguments(argv: Sequence[str] | None) -> Namespace:
    parser = ArgumentParser(
        prog="lshaped-compare",
        usage=_USAGE,
        description="Compare two tables of runs, or a commit with the working tree.",
        epilog="Exit codes: 0 no regression, 1 a regression, 2 bad input.",
    )
    add = parser.add_argument
    add("words", nargs="*", metavar="TABLE or OVERRIDE", help="overrides are those of run.py")
    add("--against", metavar="GIT_REF", help="run the sweep on this commit and here, in turns")
    add("--ignore-time", action="store_true", help="judge statuses, objectives and counts only")
    add("--subset", action="store_true", help="allow the candidate to hold only some of the runs")
    add("--config-dir", type=Path, action="append", default=[], metavar="FOLDER", help="as run.py")
    add("-m", "--multirun", action="store_true", help="as run.py, but never needed")
    arguments = parser.parse_intermixed_args(argv)
    if arguments.against is None and (len(arguments.words) != 2 or arguments.config_dir):
        parser.error("give two tables, or --against GIT_REF and a sweep")
    return arguments


def _of_tables(arguments: Namespace) -> Comparison:
    old, new = (read_runs(Path(word)) for word in arguments.words)
    return compare_tables(old, new, with_time=not arguments.ignore_time, subset=arguments.subset)


def _of_code(arguments: Namespace) -> Comparison:
    """Hydra is imported here, since comparing tables does not need it."""
    from hydra.errors import HydraException
    from omegaconf.errors import OmegaConfBaseException

    from experiments.app import in_short
    from experiments.compare.against import compare_against

    if missing := [folder for folder in arguments.config_dir if not folder.is_dir()]:
        raise InputError(f"--config-dir {missing[0]}: no such folder")
    try:
        return compare_against(
            arguments.against, arguments.words, arguments.config_dir, not arguments.ignore_time
        )
    except (HydraException, OmegaConfBaseException, OSError) as error:
        raise InputError(in_short(error)) from None
