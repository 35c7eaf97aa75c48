"""Start Hydra, and close the sweep with its table and its exit code."""

import os
import sys
import uuid
from pathlib import Path

import hydra
from hydra.errors import HydraException, MissingConfigException
from omegaconf.errors import OmegaConfBaseException

from experiments.counts import published, tracked_finding
from experiments.runs import SOLVED
from experiments.summaries import paper_table
from experiments.sweep.hydra_folders import remove_default
from experiments.sweep.instances import register_resolver
from experiments.sweep.job import run_job
from experiments.sweep.method_keys import deferred
from experiments.sweep.plan import KEYS, Planner, first_line
from experiments.sweep.store import SWEEP_VARIABLE, Ledger
from lshaped import InputError
from lshaped.support.text import printable, tolerate_narrow_encodings

# A wheel carries the configs inside this package, and a checkout has them at its top.
_PACKAGE = Path(__file__).resolve().parent
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"


def main() -> int:
    """Exit with 0 if every run is solved or skipped, 1 if not, and 2 for bad input."""
    tolerate_narrow_encodings()
    os.environ[SWEEP_VARIABLE] = uuid.uuid4().hex[:12]
    os.environ["HYDRA_FULL_ERROR"] = "1"  # so that its errors reach us, to be put in short
    Planner.ledger = None
    register_resolver()
    sys.argv[1:] = map(deferred, sys.argv[1:])
    try:
        hydra.main(str(CONF), "config", version_base="1.3")(run_job)()
        return 0 if Planner.ledger is None else _conclude(Planner.ledger)
    except (HydraException, OmegaConfBaseException, InputError) as error:
        print(f"error: {in_short(error)}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("\nInterrupted. The same command will do what is missing.", file=sys.stderr)
        return 1


def _conclude(ledger: Ledger) -> int:
    remove_default(ledger.folder / "hydra")
    table, archive = ledger.close()
    finding = tracked_finding() if any(published(table)) else ""
    print(f"\n{paper_table(table, finding).text()}\n")
    for row in table[table.reason != ""].itertuples():
        print(
            printable(
                f"{row.status}: {row.size} {row.method} {row.backend} seed {row.seed}: {row.reason}"
            )
        )
    counts = ", ".join(f"{count} {status}" for status, count in table.status.value_counts().items())
    print(f"{counts}. The table is {ledger.table_path}")
    if archive is not None:
        print(f"The table that was there before is now {archive}")
    allowed = [*SOLVED, "skipped"] + ["time_limit", "iteration_limit"] * Planner.allow_limits
    return int(not table.status.isin(allowed).all())


def in_short(error: Exception) -> str:
    """A mistake in a command, in a line or two."""
    if isinstance(error, InputError):
        return str(error)
    cause = first_line(error)
    if isinstance(error, MissingConfigException):
        missing = str(error.missing_cfg_file)
        if Path(missing).name in ("submitit_local", "submitit_slurm"):
            return f"{missing} needs submitit: install lshaped with its extra [slurm]"
        choices = error.options or [
            path.stem for path in (CONF / Path(missing).parent).glob("*.yaml")
        ]
        return f"there is no config {missing!r}. Choose from: {', '.join(sorted(choices))}"
    if "Ambiguous value" in cause:
        return f"{cause}. Add -m to sweep over several values"
    return f"{cause}\nThe keys are: {', '.join(KEYS)}. Only a seeded size has dimensions to set."
