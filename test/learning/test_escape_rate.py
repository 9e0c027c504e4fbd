"""A long-run escape rate, whatever the sequence."""

import pickle

import numpy as np
import pytest
from core_systems import case_design, case_study

from rigid_tube_mpc.learning import Learner
from rigid_tube_mpc.mpc import TubeMPC

HALF = np.array([0.5, 0.2])
each_shape = pytest.mark.parametrize("shape", ["scaled", "facets"])


def learning(**options):
    design = case_design()
    mpc = TubeMPC.from_design(design, Learner(design.prior, 10, 20, **options))
    mpc.step(np.zeros(2))
    return mpc


def wandering(count):
    steps = np.random.default_rng(0).normal(size=(count, 2))
    return 0.8 * HALF * np.sin(0.002 * np.cumsum(np.cumsum(steps, axis=0) / 20, axis=0))


def feed(mpc, samples):
    """Learn as a caller does that finds its own samples. Return the share that escaped."""
    escapes = 0
    for sample in samples:
        sample = sample(mpc.learned.levels) if callable(sample) else sample
        levels = np.column_stack([sample, -sample]).ravel() / np.repeat(HALF, 2)
        escapes += (levels > mpc.learned.levels + 1e-9).any()
        mpc.learn(sample)
        mpc.reset_history()
        mpc.step(np.zeros(2))
    assert escapes == mpc.escapes
    return escapes / len(samples)


@each_shape
def test_the_rate_holds_on_samples_that_drift(shape):
    samples = wandering(2000)
    assert feed(learning(shape=shape), samples[:500]) > 0.3
    assert feed(learning(shape=shape, escape_rate=0.05), samples) < 0.06


def test_the_bound_holds_when_each_sample_tries_to_escape():
    def just_outside(levels):
        side = levels.argmin()
        sample = (levels[0::2] - levels[1::2]) / 2
        sample[side // 2] = min(levels[side] + 1e-6, 1) * (-1) ** side if levels[side] < 1 else 0
        return HALF * sample

    count, mpc = 3000, learning(shape="facets", escape_rate=0.05)
    assert 0.04 < feed(mpc, [just_outside] * count) <= 0.05 + 402 / count


def test_a_point_grows_and_shrinks_back():
    learner = Learner(case_study().prior, 1, shape="facets", escape_rate=0.1)
    assert learner.learn(np.zeros((5, 2))).alpha == 0
    lower, upper = learner.learn([[0.1, 0]]).polytope.bounds
    assert (lower < 0).all()
    assert (upper > [0.1, 0]).all()
    assert np.ravel(learner.learn(np.zeros((10, 2))).polytope.bounds) == pytest.approx(
        [0, 0, 0.1, 0]
    )


def test_samples_beyond_the_prior_do_not_wind_the_widening_up():
    learner = Learner(case_study().prior, 1, shape="facets", escape_rate=0.01)
    learner.learn(np.zeros((1, 2)))
    lower, upper = learner.learn(np.tile([9.0, 0.0], (500, 1))).polytope.bounds
    assert (upper[0], upper[1] - lower[1]) == pytest.approx((0.5, 0))


@each_shape
def test_batches_and_restoring_change_nothing(shape):
    samples = wandering(260) * np.linspace(0, 1, 260)[:, None] ** 8
    single, batch, restored = (
        Learner(case_study().prior, 10, 20, shape=shape, escape_rate=0.02) for _ in range(3)
    )
    for sample in samples:
        single.learn(sample[None])
    batch.learn(samples[:200])
    assert batch.memory.widening > 0
    restored.restore(pickle.loads(pickle.dumps(batch.memory.blocks())))
    assert restored.fit.levels == pytest.approx(batch.fit.levels)
    for other in batch, restored:
        assert other.learn(samples[200:]).levels == pytest.approx(single.fit.levels)


@pytest.mark.parametrize(
    "option", [{"escape_rate": 0}, {"escape_rate": 1}, {"escape_rate": "1%"}, {"shape": "box"}]
)
def test_a_bad_option_is_refused_by_name(option):
    with pytest.raises(ValueError, match=f"^{next(iter(option))}: expected"):
        TubeMPC(*case_study(), **option)
