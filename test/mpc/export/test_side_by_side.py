"""The C against the Python controller, step by step."""

import os
import platform
import subprocess
import sys
from collections import Counter

import numpy as np
import pytest
import side_by_side
from aircraft import ANGLES, aircraft_problem
from c_programs import STRICT, cart, follower, shell
from core_systems import (
    centred_box,
    in_other_units,
    mass_chain,
    one_sided_problem,
    random_problem,
    sliding_mass,
    truck_line,
)
from side_by_side import check_alike, check_double, check_single

from rigid_tube_mpc.mpc import LinearSystem, TubeMPC
from rigid_tube_mpc.sets import Polytope


def loop(mpc, starts, rng, steps=30, size=0.8, reference=None):
    """Return how many steps of each kind both controllers made alike."""
    twin, system, kinds = mpc.compiled(), mpc.design.system, Counter()
    lower, upper = mpc.design.prior.bounds
    for x in starts:
        mpc.reset_history()
        twin.reset_history()
        for _ in range(steps):
            result = mpc.step(x, reference=reference)
            kinds[check_alike(mpc, twin, result, twin.step(x, reference=reference))] += 1
            d = (upper + lower + size * (upper - lower) * rng.uniform(-1, 1, len(upper))) / 2
            x = system.A @ x + system.B @ result.u + system.E @ d
            if np.abs(x).max() > 1e6:
                break
    return kinds


@pytest.mark.parametrize("seeds", [range(0, 8), range(8, 16), range(16, 24)], ids=str)
def test_random_plants_with_random_options_step_alike(seeds):
    kinds = sum(map(check_double, seeds), Counter())
    assert kinds["optimal"] > 500
    assert kinds["softened"] > 50


def test_a_free_first_input_on_the_edge_of_the_feasible_region_is_optimal_in_both():
    first = next(side_by_side.steps_side_by_side(1166))
    assert check_alike(*first[2:]) == "optimal"


@pytest.mark.parametrize(
    ("seed", "flags"),
    [(24, ""), (25, "-O2 -DTUBE_MPC_NO_SIMD"), (26, "-O2 -mno-avx"), (27, "-Os")],
)
def test_they_do_so_with_each_kind_of_vectors_and_when_optimised(seed, flags, monkeypatch):
    if "avx" in flags and platform.machine() != "x86_64":
        pytest.skip("only x86 has AVX to leave out")
    monkeypatch.setenv("CFLAGS", f"{flags} {STRICT}")
    assert check_double(seed)["optimal"] > 20


def test_they_do_so_under_the_address_and_undefined_behaviour_sanitizers(tmp_path):
    runtime = shell("cc -print-file-name=libasan.so", tmp_path).strip()
    if "/" not in runtime:
        pytest.skip("the compiler has no libasan.so")
    settings = {
        "CFLAGS": "-O0 -g -fsanitize=address,undefined -fno-sanitize-recover=all",
        "LD_PRELOAD": f"{runtime} {shell('cc -print-file-name=libstdc++.so', tmp_path).strip()}",
        "ASAN_OPTIONS": "detect_leaks=0",  # which would be Python's own
        "PYTHONPATH": os.pathsep.join(sys.path),
    }
    cases = [f"double:{seed}" for seed in (5, 7, 10)] + ["single:4"]
    done = subprocess.run(
        [sys.executable, side_by_side.__file__, *cases],
        env=os.environ | settings,
        capture_output=True,
        text=True,
    )
    assert done.stdout == "done\n", done.stderr[-3000:]


def test_in_single_precision_the_limits_hold_and_hardly_a_step_is_lost():
    optimal, kept = np.sum([check_single(seed) for seed in range(6)], axis=0)
    assert kept >= 0.99 * optimal > 400


@pytest.mark.parametrize("seed", range(8))
def test_mixed_one_sided_and_absent_limits_step_alike(seed):
    rng, problem = np.random.default_rng(seed), (random_problem, one_sided_problem)[seed % 2](seed)
    mpc = TubeMPC(*problem._replace(prior=Polytope.box(*problem.prior.bounds)), min_samples=10)
    starts = rng.normal(size=(3, problem.system.states)) * [[0.5], [4], [30]]
    assert loop(mpc, starts, rng, 20)["optimal"]


def test_the_case_study_degrades_in_both_ways_and_recovers():
    starts = [(16.5, 3.0), (-14.0, -6.0), (-14.0, 0.0), (1e5, 0.0), (1e11, -1e11)]
    mpc = TubeMPC(
        sliding_mass(0.5, 15, force=2), centred_box([0.2]), np.eye(2), 0.1, 2, min_samples=10
    )
    assert set(loop(mpc, np.array(starts), np.random.default_rng(0))) == {
        *("optimal", "nearer", "softened")
    }


def test_a_prior_without_room_is_softened_until_it_is_learned():
    mpc = TubeMPC(sliding_mass(), centred_box([3.0]), np.eye(2), 0.1, min_samples=10)
    kinds = loop(mpc, np.ones((1, 2)), np.random.default_rng(0), size=0.05)
    assert (kinds["softened"], kinds["optimal"]) == (10, 20)


@pytest.mark.parametrize("gain", [None, "auto"])
def test_a_very_far_goal_is_approached_by_the_same_stages(gain):
    system = sliding_mass(position=np.inf, speed=1.0, force=2.0)
    mpc = TubeMPC(system, centred_box([0.3]), np.eye(2), 0.1, track=[[1, 0]], tube_gain=gain)
    assert loop(mpc, np.zeros((1, 2)), np.random.default_rng(0), reference=[3e5]) == {"optimal": 30}
    assert mpc._qp._goal[0] < 0.5 * mpc._qp.goal(mpc.tube.room)[0]


def test_limits_that_bind_thousands_of_steps_ahead_are_found():
    mpc, rng = TubeMPC(*aircraft_problem(), track=ANGLES, learning=False), np.random.default_rng(0)
    assert mpc.nu > 10_000
    assert loop(mpc, np.zeros((1, 4)), rng, 40, reference=[0, 10]) == {"optimal": 40}


def test_larger_plants_step_alike():
    rng = np.random.default_rng(0)
    chain = TubeMPC(*mass_chain(3), shape="facets", min_samples=15)
    assert loop(chain, rng.normal(size=(2, 6)), rng)["optimal"] > 30
    assert loop(TubeMPC(*truck_line(2, 0.2, 1.0)), 3 * rng.normal(size=(2, 6)), rng)["optimal"] > 30


def test_the_units_do_not_matter():
    units, rng = np.array([1e4, 1e-3]), np.random.default_rng(0)
    problem = in_other_units(mass_chain(1), units, np.ones(1), units, cost=1e-8)
    assert loop(TubeMPC(*problem, min_samples=10), units * [[1, 1], [5, 3]], rng)["optimal"] > 30


def test_limits_that_mix_inputs_hold_in_a_softened_step():
    G = np.array([[1, 1], [1, -1], [-1, 0], [0, 0], [0, 0]])
    F = np.array([[0, 0], [0, 0], [0, 0], [1, 1], [-1, -1]]) / 4
    system = LinearSystem(0.95 * np.eye(2), 0.2 * np.eye(2), F, G)
    mpc = TubeMPC(system, centred_box([0.01, 0.01]), np.eye(2), np.eye(2), max_input_change=0.3)
    rng = np.random.default_rng(0)
    assert loop(mpc, np.array([[20.0, -3], [-30, 8], [1e11, 3e11]]), rng, 10)["softened"] > 10


def test_limits_that_were_moved_are_exported_as_they_stand():
    for mpc, reference in (cart(), [20.0]), (follower(), None):
        mpc.set_limits(x=([2, -0.5], [10, 0.5]) if reference else ([2, -np.inf], [10, np.inf]))
        kinds = loop(mpc, np.array([[3.0, 0]]), np.random.default_rng(0), reference=reference)
        assert kinds["optimal"] > 20
