import os
from pathlib import Path

import pytest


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
