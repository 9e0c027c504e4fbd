"""`OutputTubeMPC`."""

import numpy as np
import pytest
from core_systems import centred_box, closed_loop, sliding_mass, statuses

from rigid_tube_mpc.mpc import OutputTubeMPC
from rigid_tube_mpc.sets import Polytope

MASS = sliding_mass(0.4, position=np.inf, speed=1, force=2)
PRIOR, NOISE = Polytope.box([-0.08], [0.12]), Polytope.box([-0.01], [0.02])


def sensing(**options):
    options = {"C": [1, 0], "noise": NOISE, "track": [1, 0], "min_samples": 20} | options
    return OutputTubeMPC(MASS, PRIOR, np.eye(2), 0.1, **options)


def test_the_worst_sequence_reaches_the_bound_on_the_error_and_no_further():
    mpc, steps = sensing(learning=False), 40
    kept = np.eye(2) - mpc.observer.L @ [[1, 0]]
    # How the sample of each step shows in the last error of the speed.
    rows = [np.linalg.matrix_power(kept @ MASS.A, steps - 1 - k)[1] for k in range(steps)]
    pushes = [0.12 if row @ kept @ MASS.E > 0 else -0.08 for row in rows]
    noises = iter([0, *(-0.01 if row @ mpc.observer.L > 0 else 0.02 for row in rows)])
    states, results = closed_loop(
        mpc, [0, 0], [*pushes, 0], [50], MASS, lambda x: x[0] + next(noises)
    )
    error = states[-1, 1] - mpc.estimate[1]
    assert error <= mpc.observer.error_reach[0] == pytest.approx(error, rel=1e-5)
    assert mpc.tightening[0] > error
    assert statuses(results) == {"optimal"}
    assert states[:, 1].max() <= 1


def test_an_escape_that_moves_only_the_estimate_beyond_a_limit_stays_optimal():
    mpc, rng, estimates = sensing(), np.random.default_rng(0), []

    def measure(x):
        estimates.append(mpc.estimate[1])
        return x[0] + rng.uniform(-0.01, 0.02)

    states, results = closed_loop(mpc, [0, 0], rng.uniform(-0.08, 0.12, 200), [100], MASS, measure)
    assert max(estimates) > 1 - mpc.observer.error_reach[0] + 1e-3
    assert statuses(results) == {"optimal"}
    assert states[:, 1].max() <= 1


@pytest.mark.parametrize("sensors", [[[1, 0]], [[1, 0], [0, 1]], [[1, 0], [2, 0], [1, 0]]])
def test_a_lasting_load_leaves_no_offset_in_the_true_output(sensors):
    mpc = sensing(C=sensors, noise=centred_box([0.02] * len(sensors)), shape="facets")
    states, results = closed_loop(mpc, [0, 0], np.full(90, 0.1), [2], MASS, lambda x: sensors @ x)
    assert statuses(results) == {"optimal"}
    assert states[-1, 0] == pytest.approx(2, abs=1e-3)


def test_an_exact_sensor_and_a_given_gain_are_accepted():
    for options in {"noise": centred_box([0.0])}, {"L": [0.8, 0.7]}:
        mpc = sensing(**options)
        states, results = closed_loop(mpc, [0, 0], np.zeros(50), [1], MASS, lambda x: x[0])
        assert statuses(results) == {"optimal"}
        assert states[-1, 0] == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("truth", [(0.5, 0), (0, 0.6)])
def test_a_wrong_start_is_degraded_until_the_observer_has_forgotten_it(truth):
    _, results = closed_loop(sensing(), truth, np.zeros(40), [0], MASS, lambda x: x[0])
    assert results[1].status == "degraded"
    assert "start_error" in results[3].reason
    assert results[-1].status == "optimal"


def test_restart_takes_a_new_start():
    mpc = sensing()
    mpc.step([0.0])
    mpc.restart([7, 0.2])
    assert mpc.step([7.0], reference=7).status == "optimal"
    assert mpc.estimate == pytest.approx([7, 0.2])


def test_a_refused_output_changes_nothing():
    mpc, twin = sensing(), sensing()
    for each in mpc, twin:
        each.step([0.0], reference=1)
    for y, reference, name in ([np.inf], 1, "y"), ([0, 0], 1, "y"), ([0.3], [1, 2], "reference"):
        with pytest.raises(ValueError, match=f"^{name}: expected"):
            mpc.step(y, reference=reference)
    assert mpc.step([0.1]).u == twin.step([0.1]).u
    assert abs(mpc.step([1e300]).u[0]) <= 2


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"C": [0, 1]}, "C: .*undetectable"),
        ({"C": [1, 0, 0]}, "C: expected shape"),
        ({"noise": [0.1]}, "noise: expected a Polytope"),
        ({"noise": centred_box([0.1, 0.1])}, "noise: expected 1 dimensions"),
        ({"noise": Polytope([[1]], [1])}, "noise: .*unbounded"),
        ({"noise": centred_box([30])}, "noise: .*takes .*% of row"),
        ({"start": [0]}, "start: expected shape"),
        ({"L": [-1, 0]}, "L: expected a stable observer"),
    ],
)
def test_a_bad_argument_is_refused_by_name(change, message):
    with pytest.raises(ValueError, match=message):
        sensing(**change)
