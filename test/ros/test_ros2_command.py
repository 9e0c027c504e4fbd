"""The `ros2` commands that the docs show, on upstream's own `ros2`."""

import signal
import subprocess

from launches import needs_ros2
from ros_bench import PATIENCE

pytestmark = needs_ros2
LAUNCH = ["ros2", "launch", "--noninteractive", "rigid_tube_mpc", "car_following.launch.py"]


def ros2(*words):
    result = subprocess.run(["ros2", *words], capture_output=True, text=True, timeout=PATIENCE)
    return result.stdout + result.stderr


def test_launch_ends_after_its_steps(bench):
    launch = bench.run(
        [*LAUNCH, "steps:=30", "use_sim_time:=true", f"namespace:={bench.namespace}"]
    )
    assert launch.wait(PATIENCE) == 0
    assert "30 steps" in launch.output
    assert launch.output.count("process has finished cleanly") == 2


def test_parameters_lifecycle_and_services_on_the_launched_controller(bench):
    options = ["params_file:=road", "simulator:=false", f"namespace:={bench.namespace}"]
    launch, node = bench.run([*LAUNCH, *options]), f"{bench.namespace}/tube_controller"
    direct = ["--no-daemon", "--spin-time", "3"]
    try:
        assert bench.get("model") == "time_gap"
        assert "successful" in ros2("param", "set", *direct, node, "set_speed", "25")
        assert "failed" in ros2("param", "set", *direct, node, "time_gap", "-1.0")
        assert (bench.get("set_speed"), bench.get("time_gap")) == (25, 1.5)
        assert "successful" in ros2("lifecycle", "set", *direct, node, "deactivate")
        assert "inactive" in ros2("lifecycle", "get", *direct, node)
        request = "rigid_tube_mpc/srv/UpdateTube", "{samples: [-1.5, 0.0, 0.0]}"
        assert "took 1 samples" in ros2("service", "call", f"{node}/update_tube", *request)
        assert "success=True" in ros2(
            "service", "call", f"{node}/reset_tube", "std_srvs/srv/Trigger"
        )
    finally:
        code = launch.end(signal.SIGINT)
    assert code == 0
    assert launch.output.count("process has finished cleanly") == 1
