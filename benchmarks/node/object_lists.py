"""What a list of 200 objects at 20 Hz costs the node, in each type that is installed.

Run it with `scripts/run python benchmarks/node/object_lists.py`.
"""

from __future__ import annotations

import argparse
import struct
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import rclpy
from geometry_msgs.msg import Pose
from nav_msgs.msg import Odometry
from node_driver import CONTROLLER, ROAD, running, start_ros
from rclpy.serialization import deserialize_message, serialize_message
from sensor_rates import Sensors, play, processor_seconds

from rigid_tube_mpc.adapters.states import INPUTS
from rigid_tube_mpc.following import Reading
from rigid_tube_mpc.following.inputs import readings
from rigid_tube_mpc.following.inputs.objects import Body
from rigid_tube_mpc.nodes.messages import (
    message_type,
    objects_message,
    odometry_message,
    selective_reader,
)
from rigid_tube_mpc.simulation.perception import FRAME

SPEED = 20.0  # m/s
PATHS, POSES = 2, 21  # of each moving Autoware object: 10 s in steps of 0.5 s
STAMP_START = 4  # bytes


def scene() -> list[Body]:
    """Return 100 cars in five lanes, and a row of 100 posts that curves across our path."""
    first = ROAD.controller.desired_gap(SPEED) + 2.25
    cars = [(first + 30 * (n // 5), 3.5 * (n % 5), SPEED, 0.0, 0.0, 4.5, 1.8) for n in range(100)]
    posts = [(3.0 * n, max(3 * n - 60, 0) ** 2 / 600 - 3, 0, 0, 0, 0.3, 0.3) for n in range(100)]
    return [Body(*map(float, one), id=name) for name, one in enumerate(cars + posts, 1)]


def _put(vector: Any, x: float, y: float) -> None:
    vector.x, vector.y = x, y


def radar_tracks(message: Any, body: Body) -> None:
    """Add one object."""
    track = message_type("radar_msgs/msg/RadarTrack")()
    track.uuid.uuid[0] = body.id
    _put(track.position, body.x, body.y)
    _put(track.velocity, body.vx - SPEED, body.vy)
    _put(track.size, body.length, body.width)
    message.tracks.append(track)


def derived_objects(message: Any, body: Body) -> None:
    """Add one object."""
    one = message_type("derived_object_msgs/msg/Object")(id=body.id)
    _put(one.pose.position, body.x, body.y)
    _put(one.twist.linear, body.vx, body.vy)
    one.shape.type, one.shape.dimensions = 1, [body.length, body.width, 1.5]
    message.objects.append(one)


def autoware_predicted(message: Any, body: Body) -> None:
    """Add one object, with its predicted paths."""
    one = message_type("autoware_perception_msgs/msg/PredictedObject")()
    path = message_type("autoware_perception_msgs/msg/PredictedPath")(path=[Pose()] * POSES)
    one.object_id.uuid[0], state = body.id, one.kinematics
    _put(state.initial_pose_with_covariance.pose.position, body.x, body.y)
    _put(state.initial_twist_with_covariance.twist.linear, body.vx, body.vy)
    _put(one.shape.dimensions, body.length, body.width)
    state.predicted_paths = [path] * (PATHS if body.vx else 1)
    message.objects.append(one)


ADDERS = {add.__name__: add for add in (radar_tracks, derived_objects, autoware_predicted)}


def serialised(lead_input: str, kind: Any) -> bytes:
    """Return the scene as one message."""
    if lead_input not in ADDERS:
        return serialize_message(objects_message(0, scene(), FRAME))
    message = kind()
    message.header.frame_id = FRAME
    for body in scene():
        ADDERS[lead_input](message, body)
    return serialize_message(message)


class Lists(Sensors):
    """Sends one scene over and over, so that building it does not take the node's processor."""

    def __init__(self, namespace: str, kind: Any, data: bytes) -> None:
        super().__init__(namespace)
        self._data = bytearray(data)
        topics = (Odometry, "ego/odometry"), (kind, "objects")
        self.cars = [self.node.create_publisher(*topic, 10) for topic in topics]

    def ego_message(self, ego: Reading) -> Odometry:
        """Return the odometry of a car that keeps its place among the others."""
        pose = readings.Pose(0.0, 0.0, 0.0, FRAME)
        return odometry_message(Reading(ego.stamp, velocity=SPEED, pose=pose))

    def lead_message(self, ego: Reading, lead: Reading) -> bytes:
        """Return the scene with a new stamp."""
        struct.pack_into("<iI", self._data, STAMP_START, *divmod(ego.stamp, 1_000_000_000))
        return bytes(self._data)

    def hear(self, message: Any) -> None:
        """Take in a command. A fallback shows that lists were lost, so it counts as missed."""
        if message.status != message.FALLBACK:
            super().hear(message)


def milliseconds(action: Callable[[], object]) -> float:
    """Return the median processor time of an action."""
    times = []
    for _ in range(9):
        start = time.thread_time()
        action()
        times.append(time.thread_time() - start)
    return 1e3 * float(np.median(times))


def measure(lead_input: str, seconds: float, parameters: list[str]) -> str:
    """Return one row of the table."""
    source = INPUTS["lead", lead_input]
    try:
        kind = message_type(source.type_name)
    except ImportError:
        return f"| `{lead_input}` | not installed |"
    data, decode = serialised(lead_input, kind), selective_reader(kind, source.fields)
    whole = milliseconds(lambda: deserialize_message(data, kind))
    chosen = milliseconds(lambda: decode(data))
    inputs = ["ego_input:=odometry", f"lead_input:={lead_input}", "reliable_inputs:=true"]
    with running(CONTROLLER, lead_input, *inputs, *parameters) as process:
        driver = Lists(lead_input, kind, data)
        driver.connect()
        before = processor_seconds(process.pid)
        play([driver], seconds)
        share = (processor_seconds(process.pid) - before) / seconds
    latencies = driver.latencies()
    driver.node.destroy_node()
    tail = 1e3 * np.quantile([one for one in latencies if one] or [np.nan], 0.99)
    return (
        f"| `{lead_input}` | {len(data) / 1e3:.0f} | {whole:.1f} | {chosen:.1f} "
        f"| {1e3 * share * ROAD.controller.period:.0f} | {tail:.0f} "
        f"| {latencies.count(None)} of {len(latencies)} |"
    )


def main() -> None:
    """Print the table."""
    parser, inputs = argparse.ArgumentParser(description=__doc__), ["objects", *ADDERS]
    parser.add_argument("--inputs", nargs="+", choices=inputs, default=inputs)
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("-p", dest="parameters", action="append", default=[], help="NAME:=VALUE")
    arguments = parser.parse_args()
    start_ros()
    print(
        "| `lead_input` | kB | rclpy's decoding, ms | Ours, ms | Processor time a period, ms "
        f"| Latency, 99th percentile, ms | Missed |\n{'|---' * 7}|"
    )
    for lead_input in arguments.inputs:
        print(measure(lead_input, arguments.seconds, arguments.parameters), flush=True)
    rclpy.shutdown()


if __name__ == "__main__":
    main()
