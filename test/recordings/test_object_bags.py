"""Bags of a run in which the lead was chosen from a list."""

import math

import numpy as np
import pytest
from recorded_runs import OWN, odometry_fields, real_types, write_bag

from rigid_tube_mpc.following import Follower, Reading
from rigid_tube_mpc.following.inputs.objects import ObjectList
from rigid_tube_mpc.recordings import read_samples
from rigid_tube_mpc.simulation.configuration import load_configuration
from rigid_tube_mpc.simulation.scenarios import Car, Event, Scenario
from rigid_tube_mpc.simulation.world import START_NS, World


def test_a_bag_of_lists_gives_what_the_run_learned(tmp_path):
    settings, simulator, _ = load_configuration("traffic")
    settings = settings.replace(lead_topic="/seen", drive_output="ackermann")
    scenario = Scenario(8, 20, events=(Event("ramp", 2, 16, 1),), cars=(Car(12, 3.5, 21),))
    world, follower, learned, recorded = World(simulator, scenario), Follower(settings), [], []
    for now in range(START_NS, START_NS + 80 * settings.period_ns, settings.period_ns):
        ego, ((_, bodies),) = world.surroundings(now)
        follower.receive_ego(ego, now)
        follower.receive_lead(Reading(now, objects=ObjectList(bodies, "map")), now)
        command = follower.poll(now)
        world.advance(command.acceleration)
        learned += [] if command.disturbance is None else [command.disturbance]
        objects = [real_types().types[OWN + "Object"](body.id, *body[:7]) for body in bodies]
        answer = {"acceleration": command.acceleration, "status": command.status}
        recorded += [
            (
                "/ego/odometry",
                "nav_msgs/msg/Odometry",
                now,
                odometry_fields(ego.pose.x, ego.velocity),
            ),
            ("/seen", OWN + "ObjectList", now, {"relative": False, "objects": objects}),
            ("/acceleration_command", OWN + "AccelerationCommand", now, answer),
        ]
    bag = str(write_bag(tmp_path / "bag", recorded))
    samples = read_samples(bag, settings, {}, None)
    assert samples.rows == pytest.approx(np.array(learned), abs=1e-6)
    assert math.isclose(samples.rows[:, 0].min(), -1, abs_tol=0.05)
