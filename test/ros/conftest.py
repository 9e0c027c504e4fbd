import os

import pytest

# Before any ROS code runs: loopback only, and a domain for this run alone.
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
os.environ["ROS_DOMAIN_ID"] = str(1 + os.getpid() % 100)


@pytest.fixture
def bench(tmp_path):
    """A test node in a namespace of its own, which also starts and ends our processes."""
    from ros_bench import Bench

    with Bench(tmp_path) as started:
        yield started
