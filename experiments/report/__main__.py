import sys
from argparse import ArgumentParser
from pathlib import Path

from experiments.report.build import build_report
from lshaped import InputError

parser = ArgumentParser(prog="python -m experiments.report", description="Write RESULTS/report.")
parser.add_argument(
    "results",
    nargs="?",
    type=Path,
    default=Path("results"),
    metavar="RESULTS",
    help="holds the sweeps paper, variants and scaling",
)
try:
    print(f"The report is {build_report(parser.parse_args().results)}")
except InputError as error:
    print(f"error: {error}", file=sys.stderr)
    raise SystemExit(2) from None
