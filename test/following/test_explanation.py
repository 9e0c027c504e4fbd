"""Every command says why."""

import math

import numpy as np
import pytest
from driving import CLEAN, ROAD, Steady, Trip, absent, between, drive

from rigid_tube_mpc.following import Follower, Reading
from rigid_tube_mpc.following.explanation import SOURCES, Reason
from rigid_tube_mpc.following.health import Fault
from rigid_tube_mpc.simulation.configuration import load_configuration
from rigid_tube_mpc.simulation.loop import simulate
from rigid_tube_mpc.simulation.scenarios import CUT_IN, LEAVE, RAMP, Event, Scenario
from rigid_tube_mpc.simulation.world import World


@pytest.mark.parametrize("sensor", ["exact", "camera"])
@pytest.mark.parametrize("lead", ["commute", "hard_brake", "stopped_car"])
def test_the_source_that_allowed_least_decided_and_the_command_comes_to_it(lead, sensor):
    run = drive(lead=lead, sensor=sensor, slope=0.03, steps=1200 if lead == "commute" else 0)
    limits = np.array([run[f"limit_{source}"] for source in SOURCES])
    decided = limits[[SOURCES.index(name) for name in run["source"]], range(limits.shape[1])]
    is_direct = np.isin(run["status"], ["optimal", "hold"])
    np.testing.assert_array_equal(decided[is_direct], np.nanmin(limits, axis=0)[is_direct])
    np.testing.assert_allclose(run["command"][is_direct], decided[is_direct], atol=1e-6)
    assert set(run["source"][np.isin(run["status"], ["optimal", "gathering", "capped"])]) == {
        "lead"
    }
    assert (np.isnan(run["object_gap"]) == (run["source"] != "lead")).all()


def test_the_object_is_the_true_lead_and_each_change_has_its_reason():
    events = Event(CUT_IN, 5, 19, gap=20), Event(CUT_IN, 10, 19, gap=45), Event(LEAVE, 15)
    run = drive(Scenario(30, 20, events=events), {"set_speed": 22})
    is_lead = (run["source"] == "lead") & (run["object_id"] == run["lead_id"])
    assert is_lead[:150].mean() > 0.6
    assert run["object_gap"][is_lead] == pytest.approx(run["gap"][is_lead], abs=0.01)
    changes = [
        (between(run, "change", t)[0], between(run, "change_id", t)[0]) for t in (1, 6, 11, 29)
    ]
    assert changes == [("appeared", 1), ("cut_in", 2), ("revealed", 3), ("lost", 3)]
    assert (run["source"][-1], run["object_id"][-1]) == ("set_speed", 0)


def test_a_list_names_the_car_that_cuts_in_and_the_one_that_stands():
    controller, simulator, _ = load_configuration("traffic")
    run = simulate(controller, World(simulator))
    assert (between(run, "change", 24)[0], between(run, "change_id", 24)[0]) == ("cut_in", 503)
    assert (run["change"][-1], run["source"][-1], run["object_id"][-1]) == ("revealed", "lead", 505)


def test_a_released_hold_and_a_fallback_say_so():
    trip = Trip(Scenario(99, 6, events=(Event(RAMP, 1, 0, 2),)), **CLEAN)
    trip.until(14)
    trip.until(18, absent)
    assert (trip.follower.explanation.source, trip.follower.explanation.rule) == ("lead", "hold")
    trip.follower.resume()
    trip.until(18.2, absent)
    assert trip.follower.explanation.change.reason is Reason.RELEASED

    cars = Steady()
    cars.step(count=3)
    command, why = cars.step(None, None, count=30), cars.follower.explanation
    assert (why.source, why.object_id, math.isnan(why.gap)) == ("fallback", 0, True)
    assert (
        why.limits
        == {"fallback": command.acceleration}
        == {"fallback": -ROAD.fallback_deceleration}
    )


def test_a_tube_that_does_not_fit_gives_no_advice_that_only_the_library_can_follow():
    settings = load_configuration("car_following").controller
    follower = Follower(
        settings.replace(min_acceleration=-0.5, max_acceleration=0.5, min_samples=0)
    )
    follower.receive_ego(Reading(10**9, 0.0, 10.0), 10**9)
    follower.receive_lead(Reading(10**9, 35.0, 10.0), 10**9)
    follower.poll(10**9)
    assert follower.health.take_news()[Fault.DEGRADED].endswith("wider limits would help")
