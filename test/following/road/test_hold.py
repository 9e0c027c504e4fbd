"""Stopping, standing and starting on hills."""

import numpy as np
import pytest
from driving import CLEAN, ROAD, Trip, between, silent

from rigid_tube_mpc.following.health import Fault
from rigid_tube_mpc.simulation.scenarios import RAMP, Event, Scenario

STOP_AND_GO = Scenario(40, 7, events=(Event(RAMP, 6, 0, 1.5), Event(RAMP, 25, 7, 1)))


def rollback(run):
    return (np.maximum.accumulate(run["position"]) - run["position"]).max()


@pytest.mark.parametrize("slope", [-0.2, 0.08, 0.2])
@pytest.mark.parametrize("unsigned", [False, True])
@pytest.mark.parametrize("sensor", ["exact", "radar"])
def test_stops_holds_and_starts_on_a_hill(slope, unsigned, sensor):
    trip = Trip(STOP_AND_GO, slope=slope, sensor=sensor, **CLEAN)
    trip.unsigned = unsigned
    assert rollback(trip.until(24)) < 0.08
    run = trip.until(36)
    assert np.ptp(between(run, "position", 19, 25)) == 0
    assert rollback(run) < 0.35
    assert run["gap"].min() > 4.5
    assert run["ego_velocity"][-1] > 6


@pytest.mark.parametrize("slope", [-0.15, 0, 0.15])
def test_a_known_slope_is_held_without_a_fault_and_no_harder_than_it_needs(slope):
    trip = Trip(STOP_AND_GO, slope=slope)
    pull = 9.81 * abs(slope) / np.hypot(1, slope)
    assert trip.until(24)["command"][-1] == pytest.approx(ROAD.hold_acceleration - pull, abs=0.05)
    assert not trip.follower.health.counts[Fault.ROLLING]


@pytest.mark.parametrize("slope", [-0.2, 0.1, 0.2])
@pytest.mark.parametrize("unsigned", [False, True])
def test_starting_at_rest_on_an_unknown_hill_rolls_little_and_drives_off_forwards(slope, unsigned):
    trip = Trip(Scenario(30, 0, events=(Event(RAMP, 8, 7, 1),)), slope=slope)
    trip.unsigned = unsigned
    run = trip.until(8)
    assert set(run["status"]) == {"hold"}
    assert np.ptp(run["position"]) < 0.5
    assert "in hold: braking harder" in trip.follower.health.take_news()[Fault.ROLLING]
    run = trip.until(22)
    assert rollback(run) < 1
    assert run["ego_velocity"][-1] == pytest.approx(7, abs=0.3)


@pytest.mark.parametrize("push", [-3, 3])
def test_rolling_in_hold_is_a_fault_and_brakes_harder(push):
    trip = Trip(Scenario(30, 0))
    trip.until(5)
    trip.world.ego._pull = push
    run = trip.until(10)
    assert set(run["status"]) == {"hold"}
    assert (run["ego_velocity"][-1], trip.follower.health.counts[Fault.ROLLING] > 0) == (0, True)
    assert np.ptp(run["position"]) < 0.7


def test_the_fallback_holds_a_hill_that_its_own_braking_would_not():
    trip = Trip(Scenario(40, 8), {"fallback_deceleration": 1.0}, slope=0.18)
    trip.until(6)
    run = trip.until(20, silent)
    assert (run["status"][-1], run["ego_velocity"][-1]) == ("fallback", 0)
    assert rollback(run) < 0.2


def test_the_hold_comes_on_gently_on_the_flat():
    run = Trip(STOP_AND_GO).until(24)
    assert np.abs(np.diff(run["command"])).max() <= ROAD.comfort_jerk * ROAD.period + 1e-9


def test_waits_for_room_before_it_follows_a_lead_that_is_too_close():
    run = Trip(Scenario(20, 0, 0, 3, (Event(RAMP, 2, 0.4, 1),))).until(9)
    assert set(run["status"][run["gap"] < 4.4]) == {"hold"}
    assert run["ego_velocity"][-1] > 0.1


def test_a_set_speed_of_zero_stops_and_holds():
    run = Trip(Scenario(20, None, 5), {"set_speed": 0}, slope=0.1).until(15)
    assert (run["status"][-1], run["ego_velocity"][-1]) == ("hold", 0)
