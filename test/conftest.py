import logging
import os
from pathlib import Path

import pytest

# Humble always checks the type and range of each field of a message. Later releases do if asked.
os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def shared_data():
    """The folder of recorded drives and the paper's authors' results, which we may not ship."""
    if not SHARED_DATA.is_dir():
        pytest.skip("../shared/data is absent: third-party data that is not part of the project")
    return SHARED_DATA


@pytest.fixture
def caplog(caplog, monkeypatch):
    """Once imported, upstream's `launch` makes new loggers keep their records from pytest."""
    for name in list(logging.root.manager.loggerDict):
        if name.startswith("rigid_tube_mpc"):
            monkeypatch.setattr(logging.getLogger(name), "propagate", True)
    return caplog


@pytest.fixture
def coarse_manoeuvres(monkeypatch):
    """Have `assess` drive its manoeuvres at the set speed alone, and at half of it if they fail."""
    monkeypatch.setattr("rigid_tube_mpc.assessment.speed_limit._SPEEDS", 1)
    monkeypatch.setattr("rigid_tube_mpc.assessment.speed_limit._FINER", 2)
