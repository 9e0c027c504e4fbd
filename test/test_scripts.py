"""What `scripts/run` sets for every command."""

import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]


@pytest.mark.parametrize(("release", "old_switch"), [("humble", "1"), ("jazzy", ""), ("", "")])
def test_each_release_is_kept_on_loopback_by_the_variable_that_it_knows(release, old_switch):
    # As from within its own environment, so that nothing is installed.
    given = {"PATH": os.environ["PATH"], "RIGID_TUBE_MPC_ACTIVE": str(ROOT), "ROS_DISTRO": release}
    command = [ROOT / "scripts" / "run", "env"]
    lines = subprocess.check_output(command, env=given, text=True).splitlines()
    found = dict(line.split("=", 1) for line in lines)
    assert found["ROS_AUTOMATIC_DISCOVERY_RANGE"] == "LOCALHOST"
    assert found.get("ROS_LOCALHOST_ONLY", "") == old_switch
