"""Sets that are learned facet by facet, and their tubes."""

import numpy as np
import pytest
from core_systems import batch_alpha, case_design, mass_chain, random_problem, support
from scipy.stats import binom

from rigid_tube_mpc.learning import Learner, facet_risk_bound, facet_samples_needed
from rigid_tube_mpc.mpc import TubeDesign, TubeMPC
from rigid_tube_mpc.sets import Polytope

PRIORS = {
    "box": Polytope.box([1, -2, -5], [2, 5, -4]),
    "pentagon": Polytope.from_vertices([[-1, -1], [3, 0], [3, 1], [0, 2], [-2, 0]]),
}


def within(prior, count, rng):
    return rng.dirichlet(np.full(len(prior.vertices), 0.3), count) @ prior.vertices


def fitted(prior, samples):
    return Learner(prior, 1, shape="facets").learn(samples)


@pytest.mark.parametrize("name", PRIORS)
@pytest.mark.parametrize("count", [1, 3, 30])
def test_each_facet_touches_a_sample_and_alpha_is_the_least_copy(name, count):
    prior = PRIORS[name]
    samples = within(prior, count, np.random.default_rng(count))
    fit = fitted(prior, samples)
    assert fit.polytope.b == pytest.approx((samples @ fit.polytope.A.T).max(axis=0))
    assert fit.alpha == pytest.approx(batch_alpha(prior, samples), abs=1e-7)
    copy = prior.scaled(fit.alpha, fit.offset)
    assert copy.contains(samples)
    assert prior.contains(fit.offset + fit.alpha * prior.vertices)


@pytest.mark.parametrize("name", PRIORS)
def test_samples_that_all_miss_the_prior_leave_a_set_within_it(name):
    prior = PRIORS[name]
    learned = fitted(prior, np.full((3, prior.dimension), 50.0)).polytope
    reach = [support(learned.A, learned.b + 1e-9, row) for row in prior.A]
    assert (reach <= prior.b + 1e-6).all()


@pytest.mark.parametrize("seed", ["maximal", "minkowski", *range(8)])
def test_the_tube_is_invariant_and_no_larger_than_the_scaled_one(seed):
    design = case_design(seed) if isinstance(seed, str) else TubeDesign(*random_problem(seed))
    system, prior = design.system, design.prior
    fit = fitted(prior, within(prior, 4, np.random.default_rng(0)))
    tube, W = design.tube_for(fit), fit.polytope
    S = design.cross_section(tube)
    for row, bound in list(zip(S.A, S.b, strict=True))[:: 1 + len(S.b) // 8]:
        reach = support(S.A, S.b, row @ design.Phi) + support(W.A, W.b, row @ system.E)
        assert reach <= bound + 1e-6
    for row, room in zip(system.F + system.G @ design.K, tube.room, strict=False):
        assert support(S.A, S.b, row) <= 1 - room + 1e-8
    scaled = design.tube_for(Learner(prior).fitter.make(fit.alpha, fit.offset))
    assert (tube.room >= scaled.room - 1e-9).all()
    assert tube.centre == pytest.approx(scaled.centre)


@pytest.mark.parametrize(("masses", "excess"), [(None, 1.01), (6, 1.05)])
def test_one_loud_axis_costs_little_more_than_the_least_tube(masses, excess):
    design = case_design() if masses is None else TubeDesign(*mass_chain(masses))
    half = design.prior.bounds[1] * np.where(np.arange(design.prior.dimension), 0.05, 0.9)
    mpc = TubeMPC.from_design(design, Learner(design.prior, 1, shape="facets"))
    mpc.learn([-half, half])
    rows, least = design.system.F + design.system.G @ design.K, 0.0
    for _ in range(1000):
        least, rows = least + np.abs(rows) @ half, rows @ design.Phi
    assert (least <= mpc.tightening + 1e-9).all()
    assert (mpc.tightening <= excess * least).all()


def test_the_feasible_region_is_where_steps_are_optimal():
    design, rng = case_design(), np.random.default_rng(0)
    mpc = TubeMPC.from_design(design, Learner(design.prior, 1, shape="facets"))
    mpc.learn([[-0.4, 0.0], [0.3, 0.02]])
    region = design.feasible_region(mpc.tube)
    for x in rng.uniform(-1, 1, (60, 2)) * [16, 7]:
        assert region.contains(x) == (mpc.solve(x).status == "optimal")


@pytest.mark.parametrize(("facets", "count"), [(2, 72), (4, 106), (6, 137), (24, 377)])
def test_the_risk_is_the_facet_bound(facets, count):
    assert facet_samples_needed(facets) == count
    assert binom.cdf(facets - 1, count, facet_risk_bound(facets, count)) == pytest.approx(0.005)
    ones = np.ones(facets // 2)
    learner = Learner(Polytope.box(-ones, ones), shape="facets")
    assert learner.risk_bound() == 1
    assert learner.learn(np.zeros((count - 1, len(ones)))).alpha == 1
    assert learner.learn(np.zeros((1, len(ones)))).alpha == 0
    assert learner.risk_bound(0.01) == facet_risk_bound(facets, count, 0.01)
