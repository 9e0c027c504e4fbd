"""config/carla.yaml behind the stand-in for CARLA's control node, which needs no ROS."""

import numpy as np
from carla_cars import Case, drive, random_car
from carla_drive import STOCK, shipped

from rigid_tube_mpc.simulation.configuration import load_configuration

SETTINGS, CAR = load_configuration("carla").controller, random_car(np.random.default_rng(0))


def test_the_cruise_is_steady_only_on_our_settings():
    stock, ours = (drive(Case(30, 11.0, 13.9), CAR, node, SETTINGS) for node in (STOCK, shipped()))
    assert ours.cruise_error < 0.3 < stock.cruise_error


def test_the_car_stops_for_one_that_is_seen_late():
    road = drive(Case(10, 20.0, 20.0, 50 + 60, sight=50), CAR, shipped(), SETTINGS)
    assert road.least_gap > 2
