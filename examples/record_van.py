"""Record a bag of a simulated van, for docs/tutorial.md. It needs no ROS.

    python examples/record_van.py [van_bag]

The van answers late, its brakes are weak, and a limiter sits before them. It brakes hard three
times on an empty road, and then its own simple cruise control follows a car. The bag has what a
real one should: the van's speed, the lead, and the command that acted.
"""

import sys
from pathlib import Path

from rosbags.rosbag2 import StoragePlugin, Writer

from rigid_tube_mpc.adapters.fields import set_stamp
from rigid_tube_mpc.recordings.definitions import blank, known_types
from rigid_tube_mpc.simulation.configuration import load_configuration
from rigid_tube_mpc.simulation.scenarios import Event, Scenario
from rigid_tube_mpc.simulation.world import World

VAN = {
    "vehicle_dead_time": 0.25,
    "vehicle_lag": 0.45,
    "vehicle_brake_gain": 0.8,
    "vehicle_max_braking_jerk": 4.0,
}
START = 1_700_000_000 * 10**9  # ns
BRAKE_TESTS = 4, 14, 24  # s
DRIVE = Scenario(
    duration=70,
    ego_speed=20,
    events=(Event("cut_in", 35, speed=18, gap=45), Event("ramp", 55, speed=10, rate=2)),
)
TOPICS = {
    "/ego/state": "rigid_tube_mpc/msg/VehicleState",
    "/lead/state": "rigid_tube_mpc/msg/VehicleState",
    "/applied_command": "rigid_tube_mpc/msg/AppliedCommand",
}

folder = Path(sys.argv[1] if len(sys.argv) > 1 else "van_bag")
if folder.exists():
    sys.exit(f"{folder} exists already. Remove it, or give another name")
world = World(load_configuration("road").simulator.replace(sensor="radar", **VAN), DRIVE)
types = known_types()

with Writer(folder, version=8, storage_plugin=StoragePlugin.MCAP) as bag:
    channels = {
        topic: bag.add_connection(topic, kind, typestore=types) for topic, kind in TOPICS.items()
    }

    def write(topic: str, now: int, stamp: int, **fields: float) -> None:
        """Add a message that was measured at `stamp`, and arrives `now`."""
        message = blank(TOPICS[topic])
        set_stamp(message.header.stamp, stamp)
        vars(message).update(fields)
        bag.write(channels[topic], now, types.serialize_cdr(message, TOPICS[topic]))

    while world.time < DRIVE.duration:
        now = START + world.step * world.settings.period_ns
        ego, lead = world.sense(now)
        command = min(0.4 * (20 - ego.velocity), 1.5)
        if not lead.absent:
            too_far = lead.position - ego.position - (6 + 1.8 * ego.velocity)
            command = min(command, 0.1 * too_far + 0.6 * (lead.velocity - ego.velocity))
        if any(0 <= world.time - start < 2 for start in BRAKE_TESTS):
            command = -6.0
        for topic, seen in ("/ego/state", ego), ("/lead/state", lead):
            state = {"position": seen.position, "velocity": seen.velocity, "absent": seen.absent}
            write(topic, now, seen.stamp, **state)
        write("/applied_command", now, now, acceleration=command, engaged=True)
        world.advance(command)

print(f"Wrote {folder}: {world.time:.0f} s")
