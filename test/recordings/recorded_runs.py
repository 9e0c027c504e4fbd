"""Simulated runs, and bags of their messages."""

import functools
from pathlib import Path

import numpy as np
from rosbags.rosbag2 import CompressionFormat, StoragePlugin, Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from rigid_tube_mpc.following import Follower
from rigid_tube_mpc.recordings.definitions import FIELDS, PARTS
from rigid_tube_mpc.simulation.configuration import load_configuration
from rigid_tube_mpc.simulation.loop import closed_loop
from rigid_tube_mpc.simulation.record import to_columns, vector
from rigid_tube_mpc.simulation.world import World

MSG = Path(__file__).parents[2] / "msg"
OWN = "rigid_tube_mpc/msg/"
CLOCK = "rosgraph_msgs/msg/Clock"
STEPS = 160


class Run:
    """A simulated run that learned from its own steps alone, with the messages of its topics."""

    def __init__(self, config):
        self.settings, simulator, _ = load_configuration(config)
        start = {"offline_samples": 0, "initial_gap": 36.0, "initial_speed": 10.0}
        world = World(simulator.replace(steps=STEPS, **({} if config == "road" else start)))
        sense, readings = world.sense, []
        world.sense = lambda stamp: readings.append(sense(stamp)) or readings[-1]
        follower = Follower(self.settings)
        rows = list(closed_loop(follower, world))
        self.columns, self.learner = to_columns(rows), follower.mpc.learner
        self.w = vector(self.columns, "w")
        self.steps = [(*pair, row) for pair, row in zip(readings, rows, strict=True)]

    def samples(self, without=()):
        w = np.delete(self.w, list(without), axis=0)
        return w[~np.isnan(w[:, 0])]

    def messages(self, namespace=""):
        """Return (topic, type, stamp, fields): the ego, the lead and the command of each step."""
        found = []
        for ego, lead, row in self.steps:
            for topic, reading in (("ego/state", ego), ("lead/state", lead)):
                names = ("id", "position", "velocity", "acceleration", "absent")
                fields = {name: getattr(reading, name) for name in names}
                found.append((f"{namespace}/{topic}", OWN + "VehicleState", reading.stamp, fields))
            fields = {"acceleration": row.command, "status": row.status}
            topic = f"{namespace}/acceleration_command"
            found.append((topic, OWN + "AccelerationCommand", ego.stamp, fields))
        return found


run_of = functools.cache(Run)


@functools.cache
def real_types():
    store = get_typestore(Stores.ROS2_JAZZY)
    for name in PARTS | FIELDS:
        store.register(get_types_from_msg((MSG / f"{name}.msg").read_text(), OWN + name))
    return store


def odometry_fields(x, speed, w=1.0):
    def make(name, *values):
        return real_types().types[f"geometry_msgs/msg/{name}"](*values)

    pose = make("Pose", make("Point", x, 0.0, 0.0), make("Quaternion", 0.0, 0.0, 0.0, w))
    twist = make("Twist", make("Vector3", speed, 0.0, 0.0), make("Vector3", 0.0, 0.0, 0.0))
    return {
        "child_frame_id": "car",
        "pose": make("PoseWithCovariance", pose, np.zeros(36)),
        "twist": make("TwistWithCovariance", twist, np.zeros(36)),
    }


def write_bag(path, messages, storage=StoragePlugin.MCAP, compression=None, times=None):
    """Without `times`, the recorder's clock has nothing to do with the stamps."""
    store, connections = real_types(), {}
    writer = Writer(path, version=8, storage_plugin=storage)
    if compression:
        writer.set_compression(compression, CompressionFormat.ZSTD)
    with writer:
        for place, (topic, kind, stamp, fields) in enumerate(messages):
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=store)
            time = store.types["builtin_interfaces/msg/Time"](*divmod(stamp, 10**9))
            header = store.types["std_msgs/msg/Header"](time, "map")
            message = store.types[kind](header=header, **fields) if fields else header
            if kind == CLOCK:
                message = store.types[kind](time)
            logged = times[place] if times else 10**18 + place
            writer.write(connections[topic], logged, store.serialize_cdr(message, kind))
    return path
