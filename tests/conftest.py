import os
import signal
from pathlib import Path

import pytest


def pytest_configure():
    """A shell's background job ignores Ctrl-C, and the tests of it would then never end."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def instances():
    """The folder of public SMPS instances."""
    folder = os.environ.get("LSHAPED_INSTANCES")
    if not folder:
        pytest.skip("set LSHAPED_INSTANCES to the folder of public SMPS instances")
    return Path(folder)


@pytest.fixture(scope="session")
def root():
    return Path(__file__).parent.parent
