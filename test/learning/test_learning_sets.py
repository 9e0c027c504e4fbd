import gc
import tracemalloc

import numpy as np
import pytest
from core_systems import batch_alpha, case_study, controller

from rigid_tube_mpc.learning import Learner
from rigid_tube_mpc.sets import Polytope, UniformSampler

BOX = case_study().prior
PRIORS = {
    "box": BOX,
    "interval": Polytope.box([-1], [4]),
    "without the origin": Polytope.box([1, 2, -5], [2, 5, -4]),
    "triangle": Polytope.from_vertices([[-1, -1], [3, 0], [0, 2]]),
    "redundant rows": Polytope(np.vstack([BOX.A, BOX.A[:1], [1, 1]]), [*BOX.b, 0.5, 3]),
    "many facets": Polytope.from_vertices(np.random.default_rng(0).normal(size=(15, 3))),
}


def draw(prior, count, seed=0):
    inner = prior.scaled(0.6, 0.4 * prior.vertices[0])
    return UniformSampler(inner).sample(count, np.random.default_rng(seed))


@pytest.mark.parametrize("name", PRIORS)
def test_sample_by_sample_equals_the_batch_lp(name):
    prior = PRIORS[name]
    samples, learner = draw(prior, 40), Learner(prior, 1)
    for count, sample in enumerate(samples, 1):
        fit = learner.learn(sample[None])
        assert fit.alpha == pytest.approx(batch_alpha(prior, samples[:count]), abs=1e-7)
        assert fit.polytope.contains(samples[:count])
        assert prior.contains(fit.offset + fit.alpha * prior.vertices)


@pytest.mark.parametrize("name", PRIORS)
def test_the_set_does_not_depend_on_order_or_batching(name):
    samples, one_by_one = draw(PRIORS[name], 200), Learner(PRIORS[name], 1)
    for sample in samples[::-1]:
        one_by_one.learn(sample[None])
    at_once = Learner(PRIORS[name], 1).learn(samples)
    assert one_by_one.fit.alpha == pytest.approx(at_once.alpha, abs=1e-9)
    assert one_by_one.fit.offset == pytest.approx(at_once.offset, abs=1e-8)


def test_spare_room_is_shared_between_opposite_facets_within_the_prior():
    assert Learner(BOX, 1).learn([[0.1, -0.1], [0.2, 0.1]]).offset == pytest.approx([0.15, 0])
    assert Learner(BOX, 1).learn([[0.4, -0.1], [0.5, 0.1]]).offset == pytest.approx([0.25, 0])


def test_the_lp_is_solved_only_for_a_sample_outside_the_set():
    mpc, escapes = controller(min_samples=1), 0
    first, *rest = draw(BOX, 500)
    mpc.learn(first)
    for sample in rest:
        outside, solves = not mpc.learned.polytope.contains(sample), mpc.learner.fitter.lp_solves
        mpc.learn(sample)
        assert mpc.learner.fitter.lp_solves - solves == outside
        escapes += outside
    assert mpc.escapes == escapes > 3


@pytest.mark.parametrize("window", [None, 200])
def test_memory_does_not_grow_with_the_samples(window):
    mpc, samples = controller(window=window), draw(BOX, 6000)
    used = []
    tracemalloc.start()
    try:
        for part in samples[:1000], samples[1000:]:
            for sample in part:
                mpc.learn(sample)
            gc.collect()
            used.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
    assert used[1] - used[0] < 5000  # a byte for each sample


def test_a_window_fits_exactly_its_latest_samples():
    samples = draw(BOX, 300) * np.linspace(1, 0.1, 300)[:, None]
    mpc = controller(min_samples=1, window=50)
    for count, sample in enumerate(samples, 1):
        mpc.learn(sample)
        assert min(count, 50) <= mpc.samples < 60
        if count % 7 == 0:
            latest = samples[count - mpc.samples : count]
            assert mpc.learned.alpha == pytest.approx(batch_alpha(BOX, latest), abs=1e-7)


@pytest.mark.parametrize("window", [None, 50])
def test_blocks_restore_what_was_learned(window):
    first, second = controller(None, "daqp", 10, window), controller(None, "daqp", 10, window)
    first.learn(draw(BOX, 123))
    second.restore(first.learner.memory.blocks())
    assert second.samples == first.samples
    assert second.learned.alpha == pytest.approx(first.learned.alpha)
    assert second.tightening == pytest.approx(first.tightening)
    second.restore()
    assert (second.samples, second.learned.alpha) == (0, 1)
