"""Launch trees under upstream's own `ros2 launch`."""

import contextlib
import shutil
from pathlib import Path

import pytest
from ros_bench import PREFIX

needs_ros2 = pytest.mark.skipif(
    not shutil.which("ros2"), reason="the ros2 command comes with an installed ROS 2"
)
CONTROLLER_LAUNCH = PREFIX / "share" / "rigid_tube_mpc" / "launch" / "controller.launch.py"


def launch(bench, file, **arguments):
    """Launch one of our files by its name, or another by its path."""
    target = [file] if isinstance(file, Path) else ["rigid_tube_mpc", f"{file}.launch.py"]
    options = (f"{name}:={value}" for name, value in arguments.items())
    return bench.run(["ros2", "launch", "--noninteractive", *target, *options])


def running(bench, executable=""):
    """Return the ids of our nodes' processes in the bench's namespace."""
    found = []
    for file in Path("/proc").glob("[0-9]*/cmdline"):
        with contextlib.suppress(OSError):
            words = file.read_text(errors="replace")
            if f"lib/rigid_tube_mpc/{executable}" in words and f"__ns:={bench.namespace}" in words:
                found.append(int(file.parent.name))
    return found
