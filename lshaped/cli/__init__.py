"""The `lshaped` command. Nothing heavy is imported until the arguments are known to be good."""

import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from lshaped.cli.arguments import parser
from lshaped.support.errors import InputError
from lshaped.support.text import printable, tolerate_narrow_encodings


def main(argv: Sequence[str] | None = None) -> int:
    """Exit with 0 for `optimal` or `converged`, 1 for any other outcome, and 2 for bad input."""
    tolerate_narrow_encodings()
    arguments = parser().parse_args(argv)
    try:
        from lshaped.cli import commands
        from lshaped.solving.log import announcing_compilation

        with warnings.catch_warnings(), announcing_compilation():
            warnings.showwarning = _show_warning
            code = getattr(commands, arguments.command)(arguments)
        sys.stdout.flush()
        return code
    except InputError as error:
        print(f"lshaped: error: {printable(str(error))}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("lshaped: interrupted", file=sys.stderr)
    except MemoryError:
        print("lshaped: out of memory: try a smaller --sample", file=sys.stderr)
    except BrokenPipeError:  # as under `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 1


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    print(f"lshaped: warning: {printable(str(message))}", file=sys.stderr)
