"""Stopping, standing and starting on hills."""

import numpy as np
import pytest
from driving import CLEAN, ROAD, Trip, between, silent, wrong_by

from rigid_tube_mpc.following.health import Fault, Health
from rigid_tube_mpc.following.road.hold import Hold
from rigid_tube_mpc.following.tracking.estimate import EgoEstimate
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


@pytest.mark.parametrize("slope", [0.04, 0.08, 0.15])
@pytest.mark.parametrize("rate", [1.0, 3.0])
def test_a_slow_car_that_stops_on_a_climb_has_its_brakes_on_in_time(slope, rate):
    stated = {"dead_time": 0.2, "actuator_lag": 0.45}
    scenario = Scenario(25, 7, events=(Event(RAMP, 5, 0, rate),))
    trip = Trip(scenario, stated, slope=slope, vehicle_dead_time=0.2, vehicle_lag=0.45)
    assert rollback(trip.until(22)) < 0.01
    assert not trip.follower.health.counts[Fault.ROLLING]


def test_a_firmer_hold_rolls_back_no_further_on_a_climb():
    trip = Trip(STOP_AND_GO, {"hold_acceleration": -3.4}, slope=0.2, **CLEAN)
    assert rollback(trip.until(16)) < 0.08


@pytest.mark.parametrize(("speed", "is_roll"), [(0.11, False), (0.2, True)])
def test_a_car_that_seemed_to_stand_rolls_only_once_it_is_plainly_faster(speed, is_roll):
    hold = Hold(ROAD, health := Health())
    for now, is_rolling in (0.12, True), (0.09, False), (speed, True):
        hold.command(EgoEstimate(now, 0.015, -0.4, -0.4, 0.3, 0.0, 0.0, [], is_rolling), -0.5)
    assert bool(health.counts[Fault.ROLLING]) == is_roll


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
    trip.world.ego.pull = push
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


def hold_commands(speeds, drive):
    health = Health()
    hold, command = Hold(ROAD, health), drive
    for speed in speeds:
        ego = EgoEstimate(speed, 0.0, drive, drive, 0.0, 0.0, 0.0, [], speed > 0.05)
        command = hold.command(ego, command)
    return command, health.counts[Fault.ROLLING]


def test_a_car_that_never_comes_to_rest_in_hold_is_braked_harder():
    assert hold_commands([0.1] * 8, drive=-0.6) == (-0.6, 0)
    assert hold_commands([0.1] * 12, drive=-0.6)[0] == pytest.approx(-4.75, abs=0.3)
    assert hold_commands([0.1] * 21, drive=-0.6)[0] == -6


def test_a_car_that_is_first_seen_within_its_noise_of_rest_is_not_started_after():
    run = Trip(Scenario(20, 0), sensor="radar", **CLEAN).until(0.5, wrong_by(rate=0.15))
    assert "hold" in run["status"]
    assert np.nanmax(run["command"]) <= 0


def test_a_start_that_is_called_off_is_no_fault():
    assert hold_commands([0, 0.06, 0.1, 0.06, 0], drive=0.5)[1] == 0


def test_a_lead_at_the_edge_of_the_margin_does_not_end_the_hold():
    trip = Trip(Scenario(20, 0, 0, 7.9))
    trip.until(2)
    assert set(trip.until(6, wrong_by(gap=0.4))["status"]) == {"hold"}


@pytest.mark.parametrize("slope", [-0.2, -0.05, 0.12, 0.2])
@pytest.mark.parametrize("lead", [{"lead_speed": 0, "gap": 15}, {}, {"lead_speed": 3, "gap": 12}])
def test_a_first_start_on_a_hill_goes_forwards_though_the_speed_has_no_sign(slope, lead):
    trip = Trip(Scenario(20, ego_speed=0, **lead), {"set_speed": 8}, slope=slope)
    trip.unsigned = True
    run = trip.until(14)
    assert rollback(run) < (2.3 if lead.get("lead_speed") == 0 else 1.4)
    assert run["position"][-1] > run["position"][0] + 8
    assert run["ego_acceleration"].max() < 4.2
    assert not (run["gap"] < 4.5).any()


def test_a_roll_under_the_drivers_foot_tells_the_slopes_sign_too():
    trip = Trip(Scenario(30, 0, events=(Event(RAMP, 8, 7, 1),)), slope=0.2)
    trip.unsigned = True
    trip.until(0.4, driver=-0.5)
    trip.until(3, driver=-4)
    assert rollback(trip.until(20)) < 1.2


def test_a_hold_does_not_wind_up_under_a_driver():
    trip = Trip(Scenario(30, 0, events=(Event(RAMP, 4, 25, 3),)))
    trip.until(3)
    trip.until(4, silent)
    trip.until(14, silent, driver=1.5)
    assert between(trip.until(17, silent), "acting", 14).min() == -2


@pytest.mark.parametrize(("slope", "since"), [(0.2, 26), (0.2, 33), (-0.2, 33)])
def test_the_fallback_stops_on_a_hill_without_the_egos_state(slope, since):
    trip = Trip(STOP_AND_GO, slope=slope)
    trip.until(since)
    run = trip.until(45, hears_ego=False)
    assert (run["status"][-1], run["ego_velocity"][-1]) == ("fallback", 0)
    assert rollback(run) < 0.8
