"""`track` and `reference`."""

import pickle

import numpy as np
import pytest
from core_systems import centred_box, closed_loop, sliding_mass, statuses, support
from scipy.optimize import lsq_linear

from rigid_tube_mpc.learning import Learner
from rigid_tube_mpc.mpc import LinearSystem, TubeDesign, TubeMPC
from rigid_tube_mpc.sets import Polytope


def follower(system=None, prior=0.2, horizon=8, **options):
    options = {"track": [1, 0], "min_samples": 20} | options
    return TubeMPC(system or sliding_mass(), centred_box([prior]), np.eye(2), 1, horizon, **options)


@pytest.mark.parametrize("shape", ["scaled", "facets"])
@pytest.mark.parametrize("load", [-0.19, 0.1])
def test_a_lasting_load_leaves_no_offset(shape, load):
    states, results = closed_loop(follower(shape=shape), [0, 0], np.full(100, load), [2.0])
    assert statuses(results) == {"optimal"}
    assert (states[-1, 0], results[-1].target[0]) == pytest.approx((2, 2), abs=1e-4)


@pytest.mark.parametrize(
    "options", [{}, {"window": 20}, {"learning": False}, {"tube_gain": [-0.3, -0.9]}]
)
def test_a_load_that_changes_leaves_no_offset(options):
    loads = np.repeat([0.15, -0.1], [40, 70])
    states, results = closed_loop(follower(**options), [0, 0], loads, [1.0])
    assert (states[-1, 0], results[-1].target[0]) == pytest.approx((1, 1), abs=1e-3)


@pytest.mark.parametrize("factor", [0.7, 1.4])
def test_a_wrong_gain_leaves_no_offset(factor):
    model, plant = (LinearSystem.from_limits(0.8, b, u=(-9, 9)) for b in (0.2, 0.2 * factor))
    mpc = TubeMPC(model, centred_box([0.4]), 1, 1, track=1)
    assert closed_loop(mpc, [0], np.zeros(90), [3.0], plant)[0][-1] == pytest.approx(3, abs=1e-3)


def test_the_load_does_not_ring_with_a_lag_that_a_quickly_sampled_model_leaves_out():
    mass, x, force, inputs = sliding_mass(0.02, force=4), np.array([0.3, 0.0]), 0.0, []
    mpc = TubeMPC(mass, centred_box([0.5]), np.eye(2), 0.1, track=[1, 0], learning=False)
    for _ in range(600):
        inputs.append(mpc.step(x).u[0])
        force += (inputs[-1] - force) * 0.02 / 0.3
        x = mass.A @ x + mass.B[:, 0] * (force + 0.2)
    assert [x[0], *inputs[-100:]] == pytest.approx([0] + [-0.2] * 100, abs=0.005)


def test_one_wild_state_does_not_linger_in_the_load():
    mpc = follower()
    mpc.step([1e12, -1e12])
    assert closed_loop(mpc, [0, 0], np.zeros(80), [1.0])[0][-1, 0] == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("reference", [5.0, 6.0, 1e9, 1e300])
def test_a_reference_beyond_the_limit_is_approached_as_far_as_the_tube_allows(reference):
    mpc = follower(learning=False)
    states, results = closed_loop(mpc, [0, 0], np.zeros(90), [reference])
    assert statuses(results) == {"optimal"}
    assert states[:, 0].max() <= 5
    assert 5e-4 <= 1 - mpc.tightening[0] - results[-1].target[0] / 5 + 1e-9 <= 1e-3
    assert states[-1, 0] == pytest.approx(results[-1].target[0], abs=1e-3)


@pytest.mark.parametrize("reference", [1e3, 1e8, -1e300])
def test_a_far_reference_is_followed_at_the_speed_limit(reference):
    mpc = follower(sliding_mass(position=np.inf, speed=1), 0.01, learning=False)
    states, results = closed_loop(mpc, [0, 0], np.tile([0.01, -0.01], 30), [reference])
    assert statuses(results) == {"optimal"}
    assert 0.95 < np.sign(reference) * states[-1, 1] <= np.abs(states[:, 1]).max() <= 1 + 1e-7


@pytest.mark.parametrize(("outputs", "inputs"), [(1, 2), (2, 2), (3, 2)])
@pytest.mark.parametrize("size", [0.3, 30])
def test_the_outputs_settle_as_near_to_the_reference_as_the_inputs_can(outputs, inputs, size):
    rng = np.random.default_rng(outputs)
    A, B = np.diag([0.5, 0.7, 0.8]), rng.normal(size=(3, inputs))
    track, reference = rng.normal(size=(outputs, 3)), size * rng.normal(size=outputs)
    system = LinearSystem.from_limits(A, B, u=(-1, 2))
    mpc = TubeMPC(system, centred_box([1e-6] * 3), np.eye(3), np.eye(inputs), 3, track=track)
    states, _ = closed_loop(mpc, np.zeros(3), np.zeros((80, 3)), reference)
    gain = track @ np.linalg.solve(np.eye(3) - A, B)
    best = gain @ lsq_linear(gain, reference, (-1, 2), "bvls").x
    assert track @ states[-1] == pytest.approx(best, rel=5e-3, abs=1e-3)


def test_a_tube_that_leaves_no_room_at_zero_can_still_track():
    system = LinearSystem.from_limits(0.9, 1, x=(-0.01, 10), u=(-3, 3))
    mpc = TubeMPC(system, centred_box([0.2]), 1, 1, track=1, learning=False)
    states, results = closed_loop(mpc, [3], np.full(30, -0.2), [0.0])
    assert mpc.tightening.max() > 1
    assert statuses(results) == {"optimal"}
    assert -0.01 <= states.min() < 0.01


def test_the_constraints_hold_for_ever_in_every_feasible_plan():
    mpc = follower(sliding_mass(speed=1.5), horizon=2)
    design, plans = mpc.design, mpc.design.steady.plans(mpc.tube.room)
    system, size = design.system, plans.dimension
    state = design.steady.to_plan[:2]
    for step in range(mpc.nu + 30):
        u = design.K @ state + np.eye(1, size, size - 1) + (step < 2) * np.eye(1, size, 2 + step)
        if step > mpc.nu and step % 10 == 0:
            reach = [support(plans.A, plans.b, row) for row in system.F @ state + system.G @ u]
            assert (reach <= 1 - mpc.tightening + 1e-8).all()
        state = system.A @ state + system.B @ u


def test_a_plan_gives_its_trajectory_and_the_region_is_where_steps_are_optimal():
    mpc = follower(sliding_mass(speed=1.5), horizon=3)
    result = mpc.step([-4.0, 0.0], reference=4.0)
    states = mpc.design.trajectory(result.plan)
    assert states[0] == pytest.approx(result.nominal)
    first = result.u + mpc.design.K @ (result.nominal - [-4, 0])
    assert states[1] == pytest.approx(mpc.design.system.A @ states[0] + mpc.design.system.B @ first)
    assert -4 < states[-1, 0] < result.target[0] < 4
    region = mpc.design.feasible_region(mpc.tube)
    for x in np.random.default_rng(0).uniform(-1, 1, (40, 2)) * [5.2, 1.6]:
        assert region.contains(x) == (mpc.solve(x).status == "optimal")


def test_every_option_is_reached_through_a_pickled_design_and_a_restored_learner():
    options, prior = {"track": [1, 0], "max_input_change": 0.5}, Polytope.box([-0.1], [0.2])
    learning = {"window": 40, "shape": "facets", "escape_rate": 0.02}
    first = TubeMPC(sliding_mass(), prior, np.eye(2), 1, min_samples=10, **options, **learning)
    first.learn(np.linspace(0, 0.1, 30))
    design = TubeDesign(sliding_mass(), prior, np.eye(2), 1, **options)
    second = TubeMPC.from_design(pickle.loads(pickle.dumps(design)), Learner(prior, 10, **learning))
    second.restore(first.learner.memory.blocks())
    paths = [closed_loop(mpc, [1, 0], np.full(8, 0.05), [3.0])[0] for mpc in (first, second)]
    assert paths[1] == pytest.approx(paths[0])


def test_a_refused_reference_changes_nothing():
    mpc = follower()
    mpc.step([0, 0], reference=[0.1])
    for bad, message in ([1, 2], r"shape \(1\)"), ([np.nan], "finite"):
        with pytest.raises(ValueError, match=f"reference: expected {message}"):
            mpc.step([0, 0], applied=0.7, reference=bad)
    assert (mpc.samples, mpc.step([0, 0]).target[0]) == pytest.approx((0, 0.1), abs=0.01)
    with pytest.raises(ValueError, match=r"reference: .* no `track`"):
        follower(track=None).step([0, 0], reference=[1])


@pytest.mark.parametrize(
    ("track", "message"), [([1, 0, 0], "shape"), ([0, 1], "differ"), (np.zeros((0, 2)), "differ")]
)
def test_outputs_that_cannot_be_tracked_are_refused(track, message):
    with pytest.raises(ValueError, match=f"track: expected.*{message}"):
        follower(track=track)
