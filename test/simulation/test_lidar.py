"""The simulator's lidar, against a second ray caster, and the configurations that use it."""

import math

import numpy as np
import pytest
from driving import ROAD_WORLD
from robot import cast

from rigid_tube_mpc.following import Body, Follower
from rigid_tube_mpc.following.health import Fault
from rigid_tube_mpc.simulation.configuration import load_configuration
from rigid_tube_mpc.simulation.lidar import Lidar
from rigid_tube_mpc.simulation.loop import closed_loop
from rigid_tube_mpc.simulation.record import to_columns
from rigid_tube_mpc.simulation.road import Road
from rigid_tube_mpc.simulation.scenarios import Bend
from rigid_tube_mpc.simulation.world import World


@pytest.mark.parametrize("seed", range(6))
def test_each_beam_meets_the_nearest_box(seed):
    rng = np.random.default_rng(seed)
    settings = ROAD_WORLD.replace(lidar_field_of_view=(360, 270, 40)[seed % 3], lidar_beams=500)
    lidar, heading = Lidar(settings, Road((), 0), rng), rng.uniform(-4, 4)
    boxes = [Body(*rng.uniform(-15, 15, 2), 0, 0, rng.uniform(-4, 4), 4, 2) for _ in range(12)]
    corners = np.array([2 + 1j, -2 + 1j, -2 - 1j, 2 - 1j, 2 + 1j])
    outlines = [complex(b.x, b.y) + corners * np.exp(1j * b.heading) for b in boxes]
    beams = np.exp(1j * (heading + lidar.angle_min + lidar.angle_increment * np.arange(500)))
    assert lidar.ranges(0, 1j, heading, boxes) == pytest.approx(cast(1j, beams, outlines))


def test_walls_follow_a_bend_and_strays_come_as_often_as_stated():
    settings = ROAD_WORLD.replace(wall_distance=4, sensor_range=60, lidar_field_of_view=360)
    road, rng = Road([Bend(0, 30)], 0), np.random.default_rng(0)
    place, heading, _ = road.at(20)
    clean = Lidar(settings, road, rng).ranges(20, place, heading, [])
    assert clean[[270, 540, 810]] == pytest.approx([4, math.sqrt(34**2 - 30**2), 4], abs=0.02)
    dusty = Lidar(settings.replace(lidar_strays=0.1), road, rng).ranges(20, place, heading, [])
    assert np.mean(dusty < clean) == pytest.approx(0.1, abs=0.03)


@pytest.mark.parametrize(("name", "mount"), [("nav2", (-0.2, 0.1, 3)), ("f1tenth_lidar", None)])
def test_the_shipped_configurations_follow_their_lead_through_dust(name, mount):
    controller, simulator, remarks = load_configuration(name)
    follower = Follower(controller.replace(sensor_mount=mount or controller.sensor_mount))
    run = to_columns(closed_loop(follower, World(simulator.replace(lidar_strays=0.01))))
    assert not remarks
    assert follower.health.counts.keys() <= {Fault.DEGRADED, Fault.OUTSIDE_PRIOR}
    assert np.mean(run["status"] == "degraded") < 0.1
    assert "hold" in run["status"]
    assert run["gap"].min() > 0.8 * controller.standstill_gap
    assert run["ego_velocity"][-1] == pytest.approx(run["lead_velocity"][-1], rel=0.15)
