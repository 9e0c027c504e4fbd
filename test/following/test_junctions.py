"""Junctions in closed loop: our own turns, and cars that give way or only seem to."""

import cmath
import math

import numpy as np
import pytest
from driving import CLEAN, between
from emergencies import random_run
from street import Street

from rigid_tube_mpc.following import Body
from rigid_tube_mpc.following.health import Fault
from rigid_tube_mpc.simulation.scenarios import Bend, Car, Crosser, Scenario


def watch(street, end, **hands):
    """Drive on, and return the record and every belief that acted."""
    beliefs = set()
    for step in range(1, round(10 * end) + 1):
        run = street.until(step / 10, **hands)
        beliefs.update(street.follower.beliefs)
    return run, beliefs


def turn(radius, angle=math.pi / 2, after=40):
    return Bend(after, radius), Bend(after + abs(radius) * angle, 0)


def from_a_side_street(rng, slows_to=0.0, acceleration=0.0):
    """It is bound for our bumper, and brakes as if to stand with its front 5 m from our centre."""
    speed, pace, braking = rng.uniform((8, 8, 3), (14, 14, 4.5))
    slows_at = 7 - (7.25 + pace**2 / (2 * braking)) / pace
    slowing = {"slows_to": slows_to, "braking": braking, "acceleration": acceleration}
    side = rng.choice([-1, 1])
    car = Crosser(7 * speed, side * 7 * pace, pace, kind="car", slows_at=slows_at, **slowing)
    return Scenario(99, None, speed, crossers=(car,))


@pytest.mark.parametrize("kind", ["across", "onto"])
@pytest.mark.parametrize("seed", range(100, 108))
def test_no_avoidable_contact_in_a_turn(kind, seed):
    assert not random_run(f"turn {kind} a road, with a plan", seed).is_avoidable_contact


@pytest.mark.parametrize("has_id", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_turning_onto_a_main_road_we_yield_gently_to_a_car_in_the_lane_that_we_cross(seed, has_id):
    rng = np.random.default_rng(seed)
    radius, speed, pace, side = *rng.uniform((8, 4, 8), (16, 5.5, 15)), rng.choice([-1, 1])
    meets = (40 + radius * math.asin(1 - 3.2 / radius)) / speed
    aside = radius - math.sqrt(6.4 * radius - 3.2**2)
    beyond = aside + pace * meets - radius
    car = Crosser(40 + radius * math.pi / 2 + beyond, side * 3.2, pace, kind="car", angle=180)
    tuning = {"standstill_gap": rng.uniform(3, 6), "comfort_acceleration": rng.uniform(1.2, 1.8)}
    street = Street(Scenario(99, None, speed, bends=turn(side * radius), crossers=(car,)), tuning)
    run = street.until(meets + 5, sees=lambda seen: [one._replace(id=has_id) for one in seen])
    assert run["clearance"].min() > 1
    assert -2.5 < run["acceleration"].min() < -0.5
    assert run["speed"][-1] > 2
    assert not street.follower.health.counts[Fault.WRONG_RATE]


@pytest.mark.parametrize(("radius", "angle"), [(12, 0.8), (32, math.pi / 2), (-12, math.pi / 2)])
def test_oncoming_cars_that_round_a_bend_are_not_braked_for(radius, angle):
    cars = tuple(Car(gap, 3.3, -9) for gap in range(70, 200, 15))
    run = Street(Scenario(99, None, 8, cars=cars, bends=turn(radius, angle))).until(13)
    assert run["acceleration"].min() > -0.5


@pytest.mark.parametrize("seed", range(6))
def test_one_that_stops_at_its_line_gets_gentle_braking(seed):
    street = Street(from_a_side_street(np.random.default_rng(seed)), sensor="radar", **CLEAN)
    run, beliefs = watch(street, 14)
    assert between(run, "acceleration", 1).min() > -2.1
    assert "giving_way" in beliefs
    assert run["speed"][-1] > 5


@pytest.mark.parametrize("slows_to", [0.7, 2.5, 5.0])
@pytest.mark.parametrize("seed", range(3))
def test_one_that_slows_and_then_goes_is_not_hit(seed, slows_to):
    scenario = from_a_side_street(np.random.default_rng(seed), slows_to, 2.6)
    assert Street(scenario, sensor="radar", **CLEAN).until(12)["clearance"].min() > 1


@pytest.mark.parametrize("seed", [608, 1928, 2336, 2516])
def test_the_brakes_are_not_released_for_one_that_still_crawls(seed):
    assert random_run("slows and goes", seed).least_gap > 1


def on_a_circle(street, place, heading, speed, radius, begins, turn):
    """Return `sees` for a car that is at `place` at the time `begins`, and then turns right."""
    origin = street.world.ego.position

    def sees(_):
        gone = speed * (street.world.time - begins)
        turned = np.clip(gone / radius, 0, turn)
        way = cmath.exp(1j * (heading - turned))
        chord = 1j * radius * (way - cmath.exp(1j * heading))
        centre, velocity = origin + place + chord + (gone - radius * turned) * way, speed * way
        return [
            Body(
                centre.real,
                centre.imag,
                velocity.real,
                velocity.imag,
                heading - turned,
                4.5,
                1.8,
                9,
            )
        ]

    return sees


@pytest.mark.parametrize(("speed", "radius"), [(11, 8.0), (14, 7.0)])
def test_one_that_turns_into_the_other_lane_gets_gentle_braking(speed, radius):
    street = Street(Scenario(99, None, speed))
    place = complex(7 * speed + 8, 3.2 + radius)
    sees = on_a_circle(street, place, -math.pi / 2, 6, radius, 5.3, math.pi / 2)
    run, beliefs = watch(street, 10, sees=sees)
    assert run["acceleration"].min() > -2.5
    assert "turning_off" in beliefs


@pytest.mark.parametrize(("pace", "radius"), [(10, 65), (8, 50)])
def test_one_that_crosses_on_a_curved_road_is_yielded_to(pace, radius):
    street, turned = Street(Scenario(99, None, 14)), 4 * pace / radius
    place = complex(56 + radius * (1 - math.cos(turned)), radius * math.sin(turned))
    sees = on_a_circle(street, place, -math.pi / 2, pace, radius, 0, 2)
    assert street.until(4.5, sees=sees)["station"][-1] < 52


@pytest.mark.parametrize("has_plan", [False, True])
@pytest.mark.parametrize("speed", [16, 22, 30])
def test_a_slower_car_that_wanders_in_its_lane_only_makes_us_lift_off(speed, has_plan):
    street = Street(
        Scenario(99, None, speed, cars=(Car(2.5 * (speed - 9) + 5, -3.3, 9),)), None, has_plan
    )

    def sees(seen):
        phase = 1.3 * street.world.time
        return [
            one._replace(y=one.y + 0.42 * math.sin(phase), vy=0.546 * math.cos(phase))
            for one in seen
        ]

    run, beliefs = watch(street, 7, sees=sees)
    assert run["acceleration"].min() > -0.4
    assert "wandering" in beliefs


def test_at_rest_we_wait_for_a_truck_that_will_pass_just_before_our_bumper():
    truck = Crosser(1.35, 20, 5, kind="car", length=8, width=2.5)
    run = Street(Scenario(99, None, 0, crossers=(truck,)), {"set_speed": 10}).until(7)
    assert between(run, "station", 0, 4.8).max() < 0.1
    assert run["speed"][-1] > 0.5
