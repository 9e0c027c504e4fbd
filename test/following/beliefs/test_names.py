"""Each belief has its name shown while it acts, and ends."""

import pytest
from driving import CLEAN, Trip, absent, wrong_by
from street import Street

from rigid_tube_mpc.simulation.scenarios import RAMP, Bend, Car, Event, Scenario


def shown(loop, end, **hands):
    """Drive on, and return the names of all beliefs on the way."""
    names = set()
    while loop.world.time < end - 1e-9:
        loop.until(loop.world.time + 0.1, **hands)
        names.update(loop.follower.beliefs)
    return names


@pytest.mark.parametrize(
    ("name", "hands"),
    [
        ("overridden", {"acts": lambda command: 2.0}),
        ("lost_object", {"sees": absent}),
        ("false_speed", {"sees": wrong_by(rate=-8)}),
    ],
)
def test_behind_one_lead(name, hands):
    trip = Trip(Scenario(30, 20))
    assert not shown(trip, 4)
    assert name in shown(trip, 5, **hands)
    trip.until(8)
    assert not shown(trip, 9)


@pytest.mark.parametrize(
    ("name", "hands"),
    [
        ("pose_leap", {"locates": lambda ego: ego._replace(pose=ego.pose._replace(y=1.0))}),
        ("slip", {"locates": lambda ego: ego._replace(velocity=ego.velocity + 1.4)}),
        ("false_drift", {"sees": lambda bodies: [one._replace(vy=2.0) for one in bodies]}),
    ],
)
def test_among_objects(name, hands):
    street = Street(Scenario(30, None, 10, cars=(Car(30, -3.5, 10),)))
    assert not shown(street, 3)
    assert shown(street, 3.8, **hands) == {name}
    street.until(6)
    assert not shown(street, 7)


def test_a_stop_that_is_lifted():
    street = Street(Scenario(30, None, 10))
    assert not shown(street, 2, planner=lambda: street.plan(lambda s: 10.0 * (s < 80)))
    assert shown(street, 2.5, planner=street.plan) == {"kept_stop"}
    assert not shown(street, 3, planner=street.plan)


def test_a_lead_in_a_bend():
    scenario = Scenario(30, 10, 10, bends=(Bend(60, 30, 5), Bend(90, 0, 5)))
    street = Street(scenario, has_plan=False)
    assert shown(street, 12) == {"lead_in_a_bend"}
    assert not shown(street, 13)


def test_rolling_back_with_a_pose_and_without():
    street = Street(Scenario(30, None, 0), {"set_speed": 5}, slope=0.15)
    hands = {"locates": lambda ego: ego._replace(velocity=abs(ego.velocity))}
    assert "rolling_back" in shown(street, 4, **hands)
    assert not shown(street, 5, **hands)
    trip = Trip(Scenario(30, None, 0), slope=0.2)
    trip.unsigned = True
    assert "adrift" in shown(trip, 6)
    assert not shown(trip, 7)


def test_a_car_that_vanished():
    trip = Trip(Scenario(30, 0), **CLEAN)
    trip.until(2)
    assert "vanished_car" in shown(trip, 5, sees=absent)
    assert not shown(trip, 6)


def test_weak_brakes_that_showed_once_are_forgotten_after_five_minutes():
    trip = Trip(Scenario(999, 25, events=(Event(RAMP, 4, 15, 2.5),)), vehicle_brake_gain=0.6)
    assert "weak_brakes" in shown(trip, 16)
    trip.until(300)
    assert trip.follower.beliefs == ("weak_brakes",)
    trip.until(320)
    assert (trip.follower.beliefs, trip.follower.estimate.ego.brake_share) == ((), 1)
