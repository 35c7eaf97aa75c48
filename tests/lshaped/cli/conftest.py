import json

import pytest

from lshaped.cli import main


@pytest.fixture
def run(capsys):
    """Run a command with --json, and return what it printed."""

    def run(*arguments, code=0):
        assert main([*map(str, arguments), "--json"]) == code
        return json.loads(capsys.readouterr().out, parse_constant=pytest.fail)

    return run
