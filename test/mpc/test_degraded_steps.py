"""A nearer steady state first, and softened limits only then."""

import numpy as np
import pytest
from core_systems import centred_box, closed_loop, sliding_mass, statuses

from rigid_tube_mpc.mpc import LinearSystem, TubeMPC

SLOW = sliding_mass(position=np.inf, speed=1)


def mover(prior=0.05, **options):
    return TubeMPC(SLOW, centred_box([prior]), np.diag([10, 1]), 0.1, 5, min_samples=10, **options)


@pytest.mark.parametrize("solver", ["daqp", "osqp"])
def test_a_move_too_long_for_the_horizon_keeps_every_limit(solver):
    pushes = np.repeat(np.tile([0.05, -0.05], 10), 5)
    states, results = closed_loop(mover(solver=solver), [12, 0], pushes)
    assert np.abs(states[:, 1]).max() <= 1 + 1e-7
    assert abs(states[-1, 0]) < 0.05
    assert 0 < results[0].target[0] < 12
    assert "A longer horizon or `track`" in results[0].reason
    assert [result.status for result in (results[0], results[-1])] == ["degraded", "optimal"]
    assert not any("softened" in result.reason for result in results)


def test_a_balancing_pole_far_from_home_stays_up():
    flow = [[0, 1, 0, 0], [0, 0, -1, 0], [0, 0, 0, 1], [0, 0, 22, 0]]
    most = np.array([3, 1, 0.3, 3])
    push = [0, 1, 0, -2]
    system = LinearSystem.from_limits(flow, push, (-most, most), (-6, 6), E=push, period=0.08)
    mpc = TubeMPC(system, centred_box([0.05]), np.diag([10, 1, 1, 1]), 0.1, 4)
    states, _ = closed_loop(mpc, [2.7, 0, 0, 0], np.repeat(np.tile([0.05, -0.05], 10), 5))
    assert (np.abs(states) <= most + 1e-6).all()
    assert abs(states[-1, 0]) < 0.05


@pytest.mark.parametrize("options", [{}, {"track": [1, 0]}, {"max_input_change": 1.0}])
def test_a_far_goal_does_not_hold_the_state_beyond_a_limit(options):
    states, results = closed_loop(mover(**options), [500, -1.3], np.zeros(30))
    assert "softened" in results[0].reason
    assert not any("softened" in result.reason for result in results[5:])
    assert -1 - 1e-7 <= states[5:, 1].min() <= states[-1, 1] < -0.8


def test_a_learned_set_is_adopted_on_the_way_when_the_prior_leaves_no_room():
    states, results = closed_loop(mover(prior=3), [100, 0], np.zeros(30))
    assert "no room" in results[0].reason
    assert "smaller prior" in results[0].reason
    assert "nearer steady state" in results[-1].reason
    assert np.abs(states[:, 1]).max() <= 1 + 1e-7


def test_without_room_a_reference_is_still_followed():
    mpc = mover(prior=3, track=[1, 0], learning=False)
    states, results = closed_loop(mpc, [0, 0], np.zeros(90), [1.5])
    assert statuses(results) == {"degraded"}
    assert (states[-1, 0], results[-1].target[0]) == pytest.approx((1.5, 1.5), abs=1e-3)


def test_a_set_that_leaves_no_room_at_the_origin_moves_the_plant_once_it_is_there_to_stay():
    system = LinearSystem.from_limits(0.9, 1, x=(-0.01, 10), u=(-3, 3))
    mpc = TubeMPC(system, centred_box([0.2]), 1, 1, min_samples=10)
    states, results = closed_loop(mpc, [0], [0.2, -0.2, *[0] * 12, *[-0.2] * 10])
    assert all("softened" in result.reason for result in results[:10])
    assert all("nearer steady state" in result.reason for result in results[10:])
    assert states[10:].min() >= -0.01
