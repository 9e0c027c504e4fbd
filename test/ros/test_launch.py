"""The launch file under upstream's `launch_testing`. test_two_nodes.py covers the same without."""

import tempfile
import unittest
from pathlib import Path

import pytest
from ros_bench import PREFIX, Bench, gaps_between, messages

launch_testing = pytest.importorskip(
    "launch_testing", reason="launch_testing comes with an installed ROS 2, and has no wheel"
)

from launch.actions import IncludeLaunchDescription  # noqa: E402
from launch_testing.actions import ReadyToTest  # noqa: E402
from launch_testing.asserts import assertExitCodes  # noqa: E402

from launch import LaunchDescription  # noqa: E402

LAUNCH_FILE = PREFIX / "share" / "rigid_tube_mpc" / "launch" / "car_following.launch.py"


@pytest.mark.launch_test
def generate_test_description():
    bench = Bench(Path(tempfile.gettempdir()))
    states = [bench.listen(messages.VehicleState, f"{car}/state") for car in ("ego", "lead")]
    nodes = IncludeLaunchDescription(
        str(LAUNCH_FILE), launch_arguments=[("namespace", bench.namespace)]
    )
    return LaunchDescription([nodes, ReadyToTest()]), {"bench": bench, "states": states}


class TestRunning(unittest.TestCase):
    def test_1_commands_arrive_and_constraints_hold(self, bench, states):
        bench.until(lambda: len(bench.commands) >= 10 and len(gaps_between(*states)) >= 5)
        assert bench.commands[-1].status == messages.AccelerationCommand.OPTIMAL
        assert all(abs(command.acceleration) <= 2 for command in bench.commands)
        assert all(20 <= gap <= 50 for gap in gaps_between(*states))

    def test_2_the_service_grows_the_set(self, bench):
        before, grown = bench.update_tube().tube, bench.update_tube([0.3, 0.0, -0.3, 0.0]).tube
        assert before.alpha < grown.alpha == pytest.approx(0.6)


@launch_testing.post_shutdown_test()
class TestEnded(unittest.TestCase):
    def test_both_nodes_exit_0_on_ctrl_c(self, bench, proc_info):
        """launch_testing ends the run with SIGINT."""
        bench.__exit__()
        assert len(proc_info.processes()) == 2
        assertExitCodes(proc_info)
