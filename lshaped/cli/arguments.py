"""The commands and their flags."""

from argparse import ArgumentParser, RawDescriptionHelpFormatter

from lshaped import __version__
from lshaped.cli.sources import add_source_flags

_EPILOG = """\
examples:
  lshaped solve examples/bakery --out answer
  lshaped evaluate examples/bakery --plan answer/first.csv
  lshaped solve whole.mps --first 'build*' --relax-recourse
  lshaped solve examples/dam --policy dam.policy

`lshaped COMMAND --help` lists a command's flags.
Exit codes: 0 optimal or converged, 1 any other outcome, 2 bad input."""


def parser() -> ArgumentParser:
    top = ArgumentParser(
        prog="lshaped",
        description="Solve stochastic programs from files, with proven bounds.",
        epilog=_EPILOG,
        formatter_class=RawDescriptionHelpFormatter,
    )
    top.add_argument("--version", action="version", version=f"lshaped {__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> ArgumentParser:
        added = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        add_source_flags(added)
        added.add_argument(
            "--json", action="store_true", help="print one JSON object; an infinite number is null"
        )
        return added

    solve = command("solve", "find the optimal first-stage plan, with proven bounds")
    _add_sample(solve)
    _add_solving(solve)
    _add_risk(solve)
    solve.add_argument(
        "--out",
        metavar="FOLDER",
        help="write the plan, every scenario's decisions and the prices here, as CSV files",
    )
    solve.add_argument(
        "--paths",
        type=int,
        default=1000,
        metavar="K",
        help="with more than two stages, --out has this many simulated paths (1000)",
    )
    solve.add_argument(
        "--policy", metavar="FILE", help="with more than two stages, save the policy here"
    )
    solve.add_argument(
        "--checkpoint", metavar="FILE", help="save the state here, and resume from it"
    )
    _add_scheduler(solve)

    _add_sample(command("info", "show sizes, coefficient ranges and what is random"))

    evaluate = command("evaluate", "find the expected cost of a given plan")
    evaluate.add_argument(
        "--plan",
        required=True,
        metavar="FILE",
        help="first.csv from `solve --out`, the output of `solve --json`, or JSON values by name",
    )
    _add_sample(evaluate)
    _add_risk(evaluate)

    analyze = command("analyze", "find the value of information (EVPI) and of the model (VSS)")
    _add_sample(analyze)
    _add_solving(analyze)

    saa = command("saa", "bound the optimum by sampling, with 95 percent confidence intervals")
    _add_sample(saa, required=True)
    saa.add_argument(
        "--replications",
        type=int,
        default=10,
        metavar="M",
        help="independent samples to solve (10)",
    )
    saa.add_argument(
        "--sampling",
        choices=("mc", "lhs"),
        default="mc",
        help="Monte Carlo (the default) or Latin hypercubes",
    )
    saa.add_argument(
        "--evaluation-sample",
        type=int,
        metavar="K",
        help="fresh scenarios that price the plan (20 times N)",
    )
    _add_solving(saa)
    _add_scheduler(saa)

    summary = "compile the numerical kernels now, so that no solve waits for them"
    commands.add_parser("compile", help=summary, description=summary)
    return top


def _add_sample(command: ArgumentParser, required: bool = False) -> None:
    command.add_argument(
        "--sample",
        type=int,
        required=required,
        metavar="N",
        help="draw N scenarios in place of listing all, or N outcomes for each of more stages",
    )
    command.add_argument(
        "--seed", type=int, default=0, metavar="S", help="of the sample, and of sampled paths (0)"
    )


def _add_solving(command: ArgumentParser) -> None:
    add = command.add_argument
    add(
        "--method",
        default="auto",
        metavar="M",
        help="auto, extensive, interior_point, or a decomposition: paper, multicut, level, "
        "trust_region, newton, in_out, pareto or batch; integer_lshaped or dual_decomposition "
        "for integer recourse; nested or sddp for more than two stages",
    )
    add(
        "--first-point",
        default="auto",
        choices=("auto", "master", "mean_value", "subsample"),
        help="where the cuts begin (auto)",
    )
    add(
        "--backend", default="auto", metavar="B", help="auto, highs, osqp, clarabel, piqp or gurobi"
    )
    add("--rel-tol", type=float, default=1e-6, metavar="T", help="the relative gap to prove (1e-6)")
    add(
        "--abs-tol",
        type=float,
        default=1e-6,
        metavar="T",
        help="the absolute gap that also suffices (1e-6)",
    )
    add("--time-limit", type=float, metavar="S", help="seconds for each solve")
    add("--max-iterations", type=int, metavar="K", help="passes for each solve")
    add("--threads", type=int, metavar="K", help="all cores by default")
    add("-v", "--verbose", action="store_true", help="write the full log to standard error")


def _add_risk(command: ArgumentParser) -> None:
    add = command.add_argument
    add(
        "--cvar",
        type=float,
        metavar="ALPHA",
        help="count the mean of the worst 1 - ALPHA of the outcomes",
    )
    add("--cvar-weight", type=float, metavar="W", help="its weight against the expectation (1)")


def _add_scheduler(command: ArgumentParser) -> None:
    command.add_argument(
        "--scheduler", metavar="ADDRESS", help="use the workers of this Dask scheduler"
    )
