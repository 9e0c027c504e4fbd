"""`compiled()`: what it starts from, what it refuses, and its cache."""

import copy
import stat

import numpy as np
import pytest
from c_programs import STRICT, cart, follower
from core_systems import case_study, centred_box, sliding_mass
from side_by_side import check_alike

from rigid_tube_mpc.learning import Block
from rigid_tube_mpc.mpc import CompilerError, LinearSystem, OutputTubeMPC, TubeMPC, simulate
from rigid_tube_mpc.mpc.export.episodes import Episode, Step
from rigid_tube_mpc.mpc.export.trial import _fault
from rigid_tube_mpc.sets import Polytope

X = np.array([1.0, 0.2])
WINDOWED = {"shape": "facets", "window": 50, "min_samples": 10, "escape_rate": 0.05}


def go_on_alike(mpc, twin, steps=70):
    rng, system, x = np.random.default_rng(1), mpc.design.system, X
    mpc.reset_history()
    mpc.escapes = twin.escapes
    for _ in range(steps):
        result = mpc.step(x, reference=[3.0])
        check_alike(mpc, twin, result, twin.step(x, reference=[3.0]))
        x = system.A @ x + system.B @ result.u + system.E @ rng.uniform(0.1, 0.2, 1)


def test_it_goes_on_from_the_set_the_widening_and_the_load_of_a_run():
    mpc = cart(**WINDOWED)
    simulate(mpc, X, 133, disturbances=Polytope.box([-0.3], [0.1]), reference=[2.0])
    mpc.learn([[0.2]])
    simulate(mpc, X, 3, disturbances=[0.15])
    assert mpc.learner.memory.widening > 0
    go_on_alike(mpc, mpc.compiled())


def test_an_assumed_set_stays_in_force():
    mpc = cart(learning=False)
    mpc.assume(0.3, [0.1])
    twin = mpc.compiled()
    np.testing.assert_allclose(twin.learned_bounds, [[-0.05], [0.25]])
    go_on_alike(mpc, twin)


def test_a_widening_that_grew_under_an_assumed_set_is_carried_over():
    mpc = cart(min_samples=500, escape_rate=0.05)
    mpc.assume(0.1, [0.0])
    for _ in range(450):
        mpc.learn([[0.4]])
    assert mpc.compiled().blocks()[-1].widening == mpc.learner.memory.widening > 41


def test_what_one_language_learned_the_other_restores():
    mpc, twin = cart(**WINDOWED), cart(**WINDOWED).compiled()
    samples = np.random.default_rng(0).uniform(-0.2, 0.3, (77, 1))
    twin.learn(samples)
    mpc.restore(twin.blocks())
    direct = cart(**WINDOWED)
    direct.learn(samples)
    np.testing.assert_allclose(mpc.learned.levels, direct.learned.levels)
    twin.restore()
    np.testing.assert_allclose(twin.learned_bounds, [[-0.5], [0.5]])
    twin.restore(direct.learner.memory.blocks())
    go_on_alike(mpc, twin)


def test_more_blocks_than_it_has_room_for_are_kept_for_longer_and_never_lost():
    mpc = cart(**WINDOWED | {"escape_rate": None})
    mpc.restore([Block(1, np.full(2, 0.9 - 0.02 * age)) for age in range(40)])
    twin = mpc.compiled()
    for _ in range(70):
        mpc.learn([[0.0]])
        twin.learn([[0.0]])
        assert twin.learned_bounds[1] >= mpc.learned.polytope.bounds[1] - 1e-12
    np.testing.assert_allclose(twin.learned_bounds, 0.0, atol=1e-12)


@pytest.mark.parametrize("precision", ["double", "single"])
def test_a_number_that_is_unfit_gets_a_status_and_changes_nothing(precision):
    twin = cart(max_input_change=1.5).compiled(precision, preview=True, forecast=True)
    assert twin.step([np.nan, 0]).u == 0
    last = twin.step(X, reference=np.linspace(0, 5, 40)[:, None]).u
    before, ahead = bytes(twin._instance), twin._reference.later
    late = np.append(np.zeros(30), np.nan)[:, None]
    for bad in np.nan, np.inf, -1e13, 1e300:
        arguments = [{"x": [0, bad]}, {"x": np.array([bad, 0])}, {"applied": [bad]}]
        arguments += [{"forecast": [bad]}, {"reference": [np.inf]}, {"reference": late}]
        arguments += [{"forecast": np.nan_to_num(late, nan=bad)}]
        for given in arguments:
            result = twin.step(**{"x": X} | given)
            assert (result.status, result.u) == ("refused", last)
            assert bytes(twin._instance) == before
            assert twin._reference.later is ahead
    assert twin.step([1e11, -1e11], reference=[1e30]).status == "degraded"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"x": [1.0]}, r"x: expected shape \(2\)"),
        ({"x": np.array(1.0)}, r"x: expected shape \(2\)"),
        ({"x": [np.nan] * 3}, r"x: expected shape \(2\)"),
        ({"x": "ab"}, "x: expected real numbers"),
        ({"applied": [1, 2]}, "applied: expected shape"),
        ({"reference": [1, 2]}, "reference: expected shape"),
        ({"reference": [[1], [2]]}, "preview=False"),
        ({"forecast": [0.1]}, "forecast=False"),
    ],
)
def test_a_wrong_argument_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        cart().compiled().step(**{"x": X} | arguments)


def test_a_regulator_takes_no_reference_and_no_twin_is_copied():
    twin = follower().compiled()
    with pytest.raises(ValueError, match="no `track`"):
        twin.step(X, reference=[1.0])
    with pytest.raises(TypeError, match="blocks"):
        copy.copy(twin)


def test_two_twins_of_one_design_share_nothing():
    first, second = cart().compiled(), cart().compiled()
    result = first.step(X, reference=[9.0])
    u = result.u.copy()
    assert second.step(X).u != u
    first.step(X / 2)
    assert (first.samples, second.samples, result.u) == (1, 0, u)


def test_too_few_iterations_soften_the_step_within_the_input_limits(monkeypatch):
    monkeypatch.setenv("CFLAGS", f"-O0 {STRICT} -DTUBE_MPC_MAX_ITERATIONS=2")
    twin = cart().compiled()
    result = twin.step([0, 0.9], reference=[25.0])
    assert "softened" in result.reason
    assert abs(result.u) <= 2
    assert 2 < twin.iterations <= 26 * 2


def with_limits_ahead():
    mpc = cart()
    mpc.set_limits(u=(-2, [[2], [1]]))
    return mpc


REFUSED = {
    "prior: expected a box": lambda: TubeMPC(
        *case_study()._replace(
            prior=Polytope.from_vertices(0.1 * np.array([[1, 0], [0, 1], [-1, -1]]))
        )
    ),
    "OutputTubeMPC: its observer": lambda: OutputTubeMPC(
        sliding_mass(), centred_box([0.1]), np.eye(2), 1, C=[[1, 0]], noise=centred_box([0.01])
    ),
    "set_limits: limits that are known ahead": with_limits_ahead,
    "window: expected at most": lambda: follower(window=2**31),
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_is_not_exported_is_refused_by_its_name(message, tmp_path):
    mpc = REFUSED[message]()
    for call in mpc.compiled, lambda: mpc.export(tmp_path / "c"):
        with pytest.raises(ValueError, match=message):
            call()
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("option", [{"precision": "float"}, {"preview": "no"}, {"forecast": [1]}])
def test_a_wrong_option_is_named(option):
    with pytest.raises(ValueError, match=f"{next(iter(option))}: expected"):
        cart().compiled(**option)


def test_a_qp_that_is_too_large_is_refused(monkeypatch):
    monkeypatch.setattr("rigid_tube_mpc.mpc.export.options.MAX_VARIABLES", 10)
    follower().compiled()
    with pytest.raises(ValueError, match="horizon: expected a QP of at most 10 variables"):
        cart().compiled()


def test_a_box_is_one_however_it_was_given():
    corners = [[0.5, 0.1], [-0.3, 0.1], [-0.3, -0.2], [0.5, -0.2]]
    twin = TubeMPC(*case_study()._replace(prior=Polytope.from_vertices(corners))).compiled()
    np.testing.assert_allclose(twin.learned_bounds, [[-0.3, -0.2], [0.5, 0.1]])


def test_single_precision_rides_a_limit_from_inside():
    mpc = cart(learning=False)
    twin, system, x, fastest = mpc.compiled("single"), mpc.design.system, np.zeros(2), 0.0
    for k in range(150):
        result = twin.step(x, reference=[29.0])
        assert result.status == "optimal"
        x = system.A @ x + system.B @ result.u + system.E @ [0.5 if k % 30 else -0.5]
        fastest = max(fastest, x[1])
    assert 0.999 < fastest < 1


def test_the_trial_of_single_precision_watches_the_inputs_change():
    mpc = cart(max_input_change=1.5)
    for last, fault in (0.5, ""), (0.501, "the limit on the input's change was broken by 6.7e-04"):
        steps = [Step(X, u, True, u, True) for u in np.array([[-1.0], [last]])]
        assert _fault(mpc, [Episode(X, 0, X, X, steps, 0.0)]).partition(" of its")[0] == fault


def test_single_precision_refuses_a_band_that_is_too_far_from_zero():
    system = LinearSystem.from_limits([[1.0]], [1.0], x=(1e6, 1e6 + 1), u=(-0.2, 0.2))
    mpc = TubeMPC(system, centred_box([0.02]), 1.0, 1.0)
    with pytest.raises(ValueError, match="single precision cannot carry this design: in a trial"):
        mpc.compiled("single")
    assert mpc.compiled().step([1e6 + 0.5]).status == "optimal"


def test_without_a_compiler_it_says_so_and_the_rest_works(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    mpc = follower()
    with pytest.raises(CompilerError, match=r"compiled\(\) needs a C compiler"):
        mpc.compiled()
    with pytest.raises(CompilerError, match="Single precision is tried"):
        mpc.export(tmp_path, precision="single")
    assert mpc.export(tmp_path).files[0].exists()


def test_a_compiler_that_fails_is_quoted(monkeypatch):
    monkeypatch.setenv("CFLAGS", "-ffast-math")
    with pytest.raises(CompilerError, match="Build without -ffast-math"):
        follower().compiled()


def test_a_build_that_is_not_for_this_machine_is_explained(monkeypatch):
    monkeypatch.setenv("CFLAGS", "-E")
    with pytest.raises(CompilerError, match="must be for this machine"):
        follower().compiled()


def test_one_build_serves_whatever_is_learned_until_it_is_damaged(monkeypatch, tmp_path):
    counter = tmp_path / "counting cc"
    counter.write_text(f'#!/bin/sh\necho >> "{tmp_path}/calls"\nexec cc "$@"\n')
    counter.chmod(stat.S_IRWXU)
    monkeypatch.setenv("CC", f"'{counter}'")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    mpc = follower(min_samples=2)
    mpc.compiled()
    mpc.learn([[0.1, 0.1], [-0.1, 0.0]])
    assert mpc.compiled().samples == 2
    assert (tmp_path / "calls").read_text() == "\n"
    (kept,) = (tmp_path / "rigid_tube_mpc").iterdir()
    whole = kept.read_bytes()
    kept.unlink()  # it is loaded, so it must not be cut in place
    kept.write_bytes(whole[: len(whole) // 2])
    assert mpc.compiled().samples == 2
    assert (tmp_path / "calls").read_text() == "\n\n"


def test_a_cache_that_cannot_be_written_is_done_without(monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "file"))
    assert follower().compiled().step([0.1, 0]).status == "optimal"
