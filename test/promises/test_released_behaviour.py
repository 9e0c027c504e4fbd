"""Released classes whose insides are new still do what they did."""

import pytest
from driving import ROAD, ROAD_WORLD, drive

from rigid_tube_mpc.following import Reading
from rigid_tube_mpc.following.models import controller_for
from rigid_tube_mpc.following.policy import Continuity
from rigid_tube_mpc.following.road import RoadPolicy
from rigid_tube_mpc.following.sensing.readings import Lead, Measurement
from rigid_tube_mpc.simulation.scenarios import RAMP, Event, Scenario
from rigid_tube_mpc.simulation.world import World


def test_a_road_policy_alone_drives_as_the_follower_does():
    scenario = Scenario(25, 15, events=(Event(RAMP, 2, 0, 2),))
    world, policy = World(ROAD_WORLD, scenario), RoadPolicy(ROAD, controller_for(ROAD))
    commands, samples = [0.0], []
    for step in range(world.steps):
        truth = world.truth()
        lead = Lead(truth.gap, truth.lead_velocity)
        measurement = Measurement(step, truth.ego_velocity, truth.ego_acceleration, lead)
        policy.actuate(commands[-1])
        samples.append(policy.observe(measurement, Continuity.NEXT if step else Continuity.NEW))
        commands.append(policy.decide(commands[-1]).acceleration)
        world.advance(commands[-1])
    assert commands[1:] == pytest.approx(drive(scenario)["command"], abs=1e-6)
    assert samples[50][0] == pytest.approx(-2, abs=0.01)


def test_a_reading_is_advanced_by_time_and_acceleration():
    assert Reading(1, 10, 20).advanced(2, -1, 0) == Reading(1, 48, 18)
