import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from core_systems import centred_box, support
from scipy.spatial import ConvexHull

import rigid_tube_mpc
from rigid_tube_mpc.sets import Polytope, UniformSampler, vertices
from rigid_tube_mpc.sets.lp import SupportProgram

HEXAGON = np.array([[2, 0], [1, 2], [-1, 2], [-2, 0], [-1, -2], [1, -2]], dtype=float)


def by_inequalities(points):
    polytope = Polytope.from_vertices(points)
    return Polytope(polytope.A, polytope.b)


def same_points(found, expected):
    distances = np.linalg.norm(found[:, None] - expected[None], axis=2)
    return len(found) == len(expected) and distances.min(axis=0).max() < 1e-8


@pytest.mark.parametrize("dimension", [2, 3, 4])
def test_vertices_and_volume_survive_the_trip_through_inequalities(dimension):
    points = np.random.default_rng(dimension).normal(size=(12, dimension)) + 3
    hull, polytope = ConvexHull(points), by_inequalities(points)
    assert same_points(polytope.vertices, points[hull.vertices])
    assert polytope.volume == pytest.approx(hull.volume)


@pytest.mark.parametrize(
    "answer", [HEXAGON[:3], HEXAGON[:1], HEXAGON[:0], np.vstack([HEXAGON[:4], [9, 9]])]
)
def test_vertices_are_right_when_cddlib_is_wrong(monkeypatch, answer):
    monkeypatch.setattr(vertices, "_cdd_points", lambda A, b: answer)
    assert same_points(by_inequalities(HEXAGON).vertices, HEXAGON)


def test_plane_vertices_run_anticlockwise():
    x, y = by_inequalities(HEXAGON).vertices.T
    assert (x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2 == pytest.approx(12)


@pytest.mark.parametrize("units", [[1, 1, 1], [1e-5, 1, 1e5]])
def test_support_in_any_units(units):
    rng = np.random.default_rng(0)
    A, b, directions = rng.normal(size=(30, 3)), rng.uniform(1, 2, 30), rng.normal(size=(10, 3))
    expected = [support(A, b, direction) for direction in directions]
    assert Polytope(A / units, b).support(directions / units) == pytest.approx(expected)


@pytest.mark.parametrize("daqp_works", [True, False])
def test_multipliers_prove_the_maximum(monkeypatch, daqp_works):
    if not daqp_works:
        monkeypatch.setattr(SupportProgram, "_solve_by_daqp", lambda self, c: None)
    rng = np.random.default_rng(1)
    A, b, direction = rng.normal(size=(20, 3)), rng.uniform(1, 2, 20), rng.normal(size=3)
    weights = SupportProgram(A, b).multipliers(direction)
    assert weights.min() >= 0
    assert weights @ A == pytest.approx(direction)
    assert weights @ b == pytest.approx(support(A, b, direction))


@pytest.mark.parametrize("daqp_works", [True, False])
@pytest.mark.parametrize("seed", range(4))
def test_a_limited_program_answers_on_long_and_endless_wedges(monkeypatch, seed, daqp_works):
    if not daqp_works:
        monkeypatch.setattr(SupportProgram, "_solve_by_daqp", lambda self, c: None)
    turn = np.linalg.qr(np.random.default_rng(seed).normal(size=(3, 3)))[0]
    for slope in [*10.0 ** -np.arange(17), 0.0, -1e-9]:
        # |y| ≤ 1 − slope · x, which ends at x = 1 / slope. Nothing bounds −x or z.
        A = np.array([[slope, 1, 0], [slope, -1, 0]]) @ turn
        program, (x, _, z) = SupportProgram(A, np.ones(2)), turn
        expected = 1 / slope if slope > 5e-5 else np.inf
        assert program.maximum(x, 2e4) == pytest.approx(expected)
        assert program.maxima(np.array([-x, z]), 2e4).tolist() == [np.inf, np.inf]
        assert program.implies(A[0], 1 + 1e-9)
        assert not program.implies(A[0], 1 - 1e-6)


def test_empty_unbounded_and_flat_sets_are_told_apart():
    empty, strip = Polytope([[1, 1], [-1, -1]], [0, -1]), Polytope([[1, 1], [-1, -1]], [1, 1])
    segment = Polytope.from_vertices([[0, 0], [1, 1], [2, 2]])
    assert (empty.is_empty, strip.is_empty, segment.is_empty) == (True, False, False)
    assert (empty.is_bounded, strip.is_bounded, segment.is_bounded) == (False, False, True)
    assert empty.volume == segment.volume == 0
    assert segment.contains([0.5, 0.5])
    assert not segment.contains([0.5, 0.6])
    with pytest.raises(ValueError, match="unbounded"):
        _ = strip.vertices


def test_a_set_without_the_origin_is_not_empty():
    for upper in np.linspace(0.02, 0.04, 30):
        assert not Polytope.box([0.01], [upper]).is_empty


def test_sum_projection_and_scaling():
    square = centred_box([1.0, 1.0])
    diamond = Polytope.from_vertices([[1, 0], [0, 1], [-1, 0], [0, -1]])
    assert (square + diamond).volume == pytest.approx(14)
    assert centred_box([1.0, 1.0, 1.0]).image([[1, 0, 1], [0, 1, 1]]).volume == pytest.approx(12)
    assert np.array(square.scaled(0.5, [3, 0]).bounds).tolist() == [[2.5, -0.5], [3.5, 0.5]]


def test_redundant_rows_are_dropped():
    square = centred_box([1.0, 1.0])
    padded = Polytope(np.vstack([square.A, square.A[:1], [1, 1]]), [*square.b, 1, 2])
    assert padded.without_redundancy().A.tolist() == square.A.tolist()


def test_samples_are_uniform():
    # A trapezoid's two triangles differ in area, so choosing them evenly would show.
    trapezoid = Polytope.from_vertices([[0, 0], [4, 0], [1, 1], [0, 1]])
    points = UniformSampler(trapezoid).sample(40_000, np.random.default_rng(0))
    assert trapezoid.contains(points)
    assert np.mean(points[:, 0] < 1) == pytest.approx(1 / 2.5, abs=0.01)
    assert np.mean(points[:, 1] < 0.5) == pytest.approx(1.625 / 2.5, abs=0.01)
    assert np.mean(points.sum(axis=1) < 0.5) == pytest.approx(0.125 / 2.5, abs=0.005)


def test_a_flat_set_is_sampled_along_its_length():
    segment = Polytope.from_vertices([[0, 0, 1], [2, 2, 1]])
    points = UniformSampler(segment).sample(10_000, np.random.default_rng(0))
    assert segment.contains(points)
    assert np.quantile(points[:, 0], [0.25, 0.5, 0.75]) == pytest.approx([0.5, 1, 1.5], abs=0.04)


def test_a_box_prior_and_the_maximal_tube_never_import_cddlib():
    script = (
        "import sys; from core_systems import *\n"
        "mpc = controller(min_samples=2)\n"
        "drive(mpc, START, [[0.1, 0], [0, 0.1], [-0.1, 0], [0, 0]])\n"
        "assert mpc.learned.alpha < 1 and 'cdd' not in sys.modules\n"
        "mpc.design.S.vertices\n"
        "assert 'cdd' in sys.modules"
    )
    paths = [str(Path(rigid_tube_mpc.__file__).parents[1]), *sys.path]
    subprocess.run(
        [sys.executable, "-c", f"import sys; sys.path[:0] = {paths}\n{script}"], check=True
    )
