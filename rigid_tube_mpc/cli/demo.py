"""The demo behind `scripts/demo`: both nodes in lock step, then a summary and a plot."""

from __future__ import annotations

import argparse
import importlib.util
import json
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

from ..files.parameter_file import locate, shipped_folder
from ..files.text import OUT_OF_MEMORY, user_path
from ..files.writing import check_outputs
from ..simulation.configuration import files_of, load_configuration
from ..simulation.loop import CASE_STUDY_STEPS
from ..simulation.metrics import measure, summary
from ..simulation.record import read_csv
from ..simulation.world import World
from .options import add_config_option
from .run_plot import plot_run

PACKAGE = "rigid_tube_mpc"
_START_TIME, _TIME_PER_STEP = 60.0, 0.05
# Its sensor gets worse and then better, which shows the learning.
_ROAD_LEAD = "spray"


def main() -> int:
    """Run the demo. The exit code is 0 only if no constraint was broken."""
    parser = argparse.ArgumentParser(prog="scripts/demo", description=__doc__)
    add_config_option(parser)
    parser.add_argument(
        "--lead",
        default="",
        metavar="FILE",
        help=f"a scenario or a speed trace (default: the file's, but {_ROAD_LEAD} for road)",
    )
    parser.add_argument("--output", type=Path, default=Path("output"), metavar="FOLDER")
    arguments = parser.parse_args()
    try:
        output = user_path(arguments.output).absolute()
        return _demo(locate(arguments.config, shipped_folder()), arguments.lead, output)
    except (ValueError, OSError, MemoryError) as error:
        cause = OUT_OF_MEMORY if isinstance(error, MemoryError) else error
        print(f"scripts/demo: {cause}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130


def _demo(config: Path, lead: str, output: Path) -> int:
    controller, simulator, _ = configuration = load_configuration(config)
    if not lead and config.samefile(shipped_folder() / "road.yaml"):
        lead = _ROAD_LEAD
    simulator = simulator.replace(lead=lead or simulator.lead)
    configuration = configuration._replace(simulator=simulator)
    record, picture = output / "demo.csv", output / "demo.png"
    check_outputs([record, picture], files_of(config, configuration))
    steps = World(simulator).steps or CASE_STUDY_STEPS
    earlier = _version(record)
    commands = _commands(config, {"lead": lead, "steps": steps, "csv_file": str(record)})
    _run_until_one_ends(commands, _START_TIME + steps * _TIME_PER_STEP)
    run = read_csv(record) if _version(record) != earlier else None
    if run is None or len(run["time"]) < steps:
        print("scripts/demo: the nodes did not finish the run; see above", file=sys.stderr)
        return 1
    plot_run(run, controller, picture)
    print(f"{summary(run, controller)}\n{'Plot':<25}{picture}\n{'Record':<25}{record}")
    return 0 if measure(run, controller)["constraints_kept"] else 1


def _version(file: Path) -> tuple[int, int] | None:
    """Tell a new record from an earlier one, which a run that fails must leave as it was."""
    return (file.stat().st_ino, file.stat().st_mtime_ns) if file.exists() else None


def _commands(config: Path, run: dict[str, object]) -> list[list[str]]:
    """Return the commands that run the nodes in lock step, which takes less than real time."""
    given = {name: value for name, value in run.items() if value}
    if shutil.which("ros2") and importlib.util.find_spec("ros2launch"):
        launch = ["ros2", "launch", "--noninteractive", PACKAGE, "car_following.launch.py"]
        options = [f"{name}:={value}" for name, value in given.items()]
        return [[*launch, f"params_file:={config}", *options, "use_sim_time:=true"]]
    prefix = importlib.import_module("ament_index_python").get_package_prefix(PACKAGE)
    folder = Path(prefix) / "lib" / PACKAGE
    common = ["--ros-args", "--params-file", str(config), "-p", "use_sim_time:=true"]
    simulator = [str(folder / "simulator"), *common]
    for name, value in given.items():
        simulator += ["-p", f"{name}:={json.dumps(value, ensure_ascii=False)}"]
    return [[str(folder / "controller"), *common], simulator]


def _run_until_one_ends(commands: list[list[str]], seconds: float) -> None:
    processes: list[subprocess.Popen[bytes]] = []
    deadline = time.monotonic() + seconds
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        for command in commands:
            processes.append(subprocess.Popen(command, stdout=sys.stderr))
        while time.monotonic() < deadline and all(p.poll() is None for p in processes):
            time.sleep(0.05)
    finally:
        for process in processes:
            process.send_signal(signal.SIGINT)
        for process in processes:
            try:
                process.wait(15)
            except subprocess.TimeoutExpired:
                process.kill()


if __name__ == "__main__":
    sys.exit(main())
