import numpy as np
import pytest
from core_systems import case_design, case_study, centred_box, mass_chain, random_problem, support

from rigid_tube_mpc.mpc import LinearSystem, TubeDesign
from rigid_tube_mpc.sets import (
    ConvergenceError,
    Polytope,
    invariance_error,
    invariant,
    maximal_tube,
    minkowski_tube,
)


def assert_invariant(design):
    S, W, E = design.S, design.prior, design.system.E
    for row, bound in list(zip(S.A, S.b, strict=True))[:: 1 + len(S.b) // 25]:
        reach = support(S.A, S.b, row @ design.Phi) + support(W.A, W.b, row @ E)
        assert reach <= bound + 1e-6 * (bound + support(S.A, S.b, -row))


@pytest.mark.parametrize("tube", ["maximal", "minkowski"])
def test_the_case_study_tubes_are_invariant(tube):
    assert_invariant(case_design(tube))


@pytest.mark.parametrize("seed", range(10))
def test_random_maximal_tubes_are_invariant(seed):
    assert_invariant(TubeDesign(*random_problem(seed)))


def test_lemma_1_takes_a_disturbance_with_one_direction():
    old, _, Q, R, _ = case_study()
    system = LinearSystem(old.A, old.B, old.F, old.G, E=[0.1, 0.5])
    assert_invariant(TubeDesign(system, Polytope.box([0.05], [0.2]), Q, R, tube="minkowski"))


def test_a_scalar_tube_is_the_geometric_series():
    Phi, one, W = np.array([[0.9]]), np.eye(1), Polytope.box([-1], [3])
    for S in (
        maximal_tube(Phi, one, W, np.array([[1.0], [-1.0]]), 1e-4),
        minkowski_tube(Phi, one, W, 1e-4),
    ):
        assert np.ravel(S.bounds) == pytest.approx([-10, 30], abs=0.01)


@pytest.mark.parametrize("tube", ["maximal", "minkowski"])
def test_the_check_rejects_a_tube_that_is_too_small_or_misplaced(tube):
    design = case_design(tube)
    model = design.Phi, design.system.E, design.prior
    assert invariance_error(design.S, *model) < 1e-9
    assert invariance_error(design.S.scaled(0.98), *model) > 1e-3
    assert invariance_error(design.S.scaled(1.0, [0.2, 0]), *model) > 1e-3
    assert invariance_error(design.S.scaled(1.0, [50, 0]), *model) > 1e-3


def test_a_tube_that_fails_the_check_is_never_returned(monkeypatch):
    monkeypatch.setattr(invariant, "_largest_invariant_subset", lambda *_: centred_box([1.0, 1.0]))
    monkeypatch.setattr(invariant, "_contraction", lambda *_: (3, 0.0))
    for tube in "maximal", "minkowski":
        with pytest.raises(ConvergenceError, match="short of invariant"):
            TubeDesign(*case_study(), tube=tube)


@pytest.mark.parametrize("masses", [2, 6])
def test_lemma_1_in_high_dimension_is_refused_with_advice(masses):
    with pytest.raises(ConvergenceError, match='Try tube="maximal"'):
        TubeDesign(*mass_chain(masses), tube="minkowski")


@pytest.mark.parametrize("tube", ["maximal", "minkowski"])
def test_a_pole_that_never_settles_is_refused_with_advice(tube):
    system = LinearSystem(np.diag([0.99999, 0.5]), [0, 1], np.eye(2), [0, 0])
    with pytest.raises(ConvergenceError, match="Try"):
        TubeDesign(system, centred_box([1e-6, 0.1]), np.eye(2), 1, tube=tube)


def test_a_set_that_keeps_growing_is_refused_with_advice():
    with pytest.raises(ConvergenceError, match=r"not converged.*longer sampling period"):
        TubeDesign(*mass_chain(6, period=0.01))
