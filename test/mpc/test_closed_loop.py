"""`simulate`: against a loop written by hand, and what its record promises."""

import copy
import pickle

import numpy as np
import pytest
from core_systems import centred_box, sliding_mass
from test_combined_options import random_options, random_plant

from rigid_tube_mpc.mpc import LinearSystem, OutputTubeMPC, ScenarioMPC, TubeMPC, simulate
from rigid_tube_mpc.sets import Polytope

MASS, PRIOR, NOISE = sliding_mass(speed=1.5), centred_box([0.1]), Polytope.box([-0.004], [0.006])
START, C, D = np.array([1.0, 0.0]), np.array([[1.0, 0.0]]), np.array([[0.1]])
PUSHES, ERRORS = np.random.default_rng(1).uniform(-1, 1, (2, 40, 1)) * [[[0.05]], [[0.004]]]
RAMP, SLOPE = np.linspace(1, 6, 30)[:, None], 0.2 * np.sin(np.arange(30) / 5)[:, None]
OPTIONS = {"track": C, "min_samples": 10, "max_input_change": 0.8, "shape": "facets"}
MEASURING = {"C": C, "D": D, "noise": NOISE, "start": START}
CONTROLLERS = {
    "regulator": TubeMPC(MASS, PRIOR, np.eye(2), 1, min_samples=10),
    "tracker": TubeMPC(MASS, PRIOR, np.eye(2), 1, **OPTIONS),
    "output": OutputTubeMPC(MASS, PRIOR, np.eye(2), 1, **MEASURING, **OPTIONS),
    "scenario": ScenarioMPC(MASS, PUSHES, np.eye(2), 1),
}


def new(kind):
    return copy.deepcopy(CONTROLLERS[kind])


def from_step(k, rows):
    return rows[min(k, len(rows) - 1) :]


def arguments(kind):
    aims = {"reference": RAMP, "forecast": SLOPE} if kind in ("tracker", "output") else {}
    return aims, {"noise": ERRORS} if kind == "output" else {}


def assert_same(run, other):
    for name, value in vars(run).items():
        if name != "signals":
            np.testing.assert_equal(value, getattr(other, name), name)


@pytest.mark.parametrize("kind", CONTROLLERS)
def test_a_run_is_that_of_a_loop_written_by_hand(kind):
    (aims, noise), mpc, x, u = arguments(kind), new(kind), START, np.zeros(1)
    run = simulate(new(kind), START, disturbances=PUSHES, **aims, **noise)
    assert len(run) == len(PUSHES)
    for k, d in enumerate(PUSHES):
        seen = C @ x + D @ u + ERRORS[k] if noise else x
        result = mpc.step(seen, **{name: from_step(k, rows) for name, rows in aims.items()})
        expected = {"states": x, "inputs": result.u, "nominal": result.nominal, "disturbances": d}
        change = result.u - u if k else np.zeros(1)
        expected |= {"changes": change, "usage": MASS.F @ x + MASS.G @ result.u}
        if aims:
            expected |= {"tracked": C @ x, "targets": result.target}
            expected["references"] = from_step(k, RAMP)[0]
            expected["usage"] = np.concatenate([expected["usage"], change / 0.8, -change / 0.8])
        if noise:
            expected |= {"measurements": seen, "estimates": mpc.estimate, "noise": ERRORS[k]}
        for name, value in expected.items():
            assert getattr(run, name)[k] == pytest.approx(value, abs=1e-9), name
        assert (run.statuses[k], run.reasons[k]) == (result.status, result.reason)
        x, u = MASS.A @ x + MASS.B @ result.u + MASS.E @ d, result.u
    assert run.final_state == pytest.approx(x)
    assert run.references.shape == run.targets.shape == (len(run), bool(aims))
    assert np.isnan(run.tube["states"]).all() == (kind == "scenario")
    assert_same(run, pickle.loads(pickle.dumps(run)))


@pytest.mark.parametrize("kind", CONTROLLERS)
def test_a_run_in_stretches_is_the_same_run(kind):
    (aims, noise), mpc = arguments(kind), new(kind)
    whole = simulate(new(kind), START, disturbances=PUSHES, **aims, **noise)
    first = simulate(mpc, START, 15, disturbances=PUSHES, **aims, **noise)
    rest = {name: rows[15:] for name, rows in noise.items()}
    assert_same(whole, simulate(mpc, first, disturbances=PUSHES[15:], **rest))
    assert len(first) == 15


@pytest.mark.parametrize("kind", ["tracker", "output"])
def test_a_new_start_is_not_taken_for_a_disturbance(kind):
    mpc = new(kind)
    for start in START, [-3, 0]:
        assert simulate(mpc, start, 20, reference=start[:1]).optimal.all()
    assert mpc.outside_prior == mpc.unexplained == 0


def test_an_observer_keeps_the_wrong_start_that_it_was_given():
    run = simulate(new("output"), START + 0.5, 5)
    assert (run.estimates[0] == START).all()
    assert "cannot explain" in run.reasons[1]


def test_a_seed_fixes_the_draws_and_a_stretch_does_not_repeat_them():
    mpc = new("output")
    run = simulate(mpc, START, 10, seed=3)
    assert_same(run, simulate(new("output"), START, 10, seed=3))
    assert_same(run, simulate(new("output"), START, disturbances=run.disturbances, noise=run.noise))
    assert (run.disturbances == simulate(new("regulator"), START, 10, seed=3).disturbances).all()
    other = simulate(new("output"), START, 10, seed=np.random.default_rng(4))
    both = simulate(mpc, run, 10, seed=3)
    assert len(np.unique([*both.disturbances, *other.disturbances])) == 30
    assert PRIOR.contains(both.disturbances)
    assert NOISE.contains(both.noise)


@pytest.mark.parametrize(
    "polytope", [centred_box([0.1, 0.2]), Polytope.from_vertices([[0, 0], [0.1, 0], [0, 0.1]])]
)
def test_draws_fill_a_set_or_visit_all_its_vertices(polytope):
    options = {"disturbances": polytope, "plant": LinearSystem(MASS.A, MASS.B, MASS.F, MASS.G)}
    inside = simulate(new("scenario"), START, 40, **options).disturbances
    corners = simulate(new("scenario"), START, 40, draw="vertices", **options).disturbances
    assert polytope.contains(inside, -1e-9)
    assert len(np.unique(inside, axis=0)) == 40
    assert np.unique(corners, axis=0) == pytest.approx(np.unique(polytope.vertices, axis=0))


def test_random_disturbances_are_added_to_the_forecast_in_force():
    mpc = new("tracker")
    run = simulate(mpc, START, 10, forecast=SLOPE, draw="vertices")
    run = simulate(mpc, run, 30, draw="vertices")
    assert np.abs(run.disturbances - SLOPE.take(range(40), 0, mode="clip")) == pytest.approx(0.1)
    assert mpc.outside_prior == 0


def test_one_row_stands_for_every_step_and_a_flat_list_is_a_column():
    run = simulate(new("output"), START, 3, disturbances=0.05, noise=[0.001, 0.002, 0.003, 9])
    assert run.disturbances.tolist() == [[0.05]] * 3
    assert run.noise.tolist() == [[0.001], [0.002], [0.003]]


def test_another_plant_is_a_system_or_a_function():
    heavy = LinearSystem(MASS.A, 0.8 * MASS.B, MASS.F, MASS.G, MASS.E)

    def in_place(x, u, d):
        x[:] = heavy.A @ x + heavy.B @ u + heavy.E @ d
        u[:] = d[:] = np.nan
        return x

    runs = [
        simulate(new("regulator"), START, disturbances=PUSHES[:, 0], plant=plant)
        for plant in (heavy, in_place, None)
    ]
    assert_same(runs[0], runs[1])
    assert not np.allclose(runs[0].states, runs[2].states)


@pytest.mark.parametrize("after", [[1.0], [np.nan, 0], None])
def test_a_plant_that_returns_no_state_is_named(after):
    with pytest.raises(ValueError, match=r"^plant, for the state after step 0: expected"):
        simulate(new("regulator"), START, 3, plant=lambda x, u, d: after)


@pytest.mark.parametrize("kind", ["tracker", "output"])
def test_the_record_has_the_true_limits_of_each_step_and_who_broke_them(kind):
    mpc = new(kind)
    run = simulate(mpc, START, 5, reference=[1])
    mpc.set_limits(x=([2, -1], [4, 1]))  # which leaves out the plant, and the origin
    run = simulate(mpc, run, 40, reference=[3])
    lower, upper = run.limits["states"]
    assert lower == pytest.approx(np.repeat([[-5, -1.5], [2, -1]], [5, 40], axis=0))
    assert upper == pytest.approx(np.repeat([[5, 1.5], [4, 1]], [5, 40], axis=0))
    assert run.limits["tracked"][0] == pytest.approx(lower[:, :1])
    assert np.array(run.limits["changes"])[:, -1, 0].tolist() == [-0.8, 0.8]
    outside = ((run.states < lower - 1e-6) | (run.states > upper + 1e-6)).any(axis=1)
    assert outside[5]
    assert run.optimal[-1]
    assert (run.broken == outside).all()
    assert (np.isnan(run.tube["states"][0][:, 0]) == ~run.optimal).all()
    assert repr(run).endswith(f"degraded, {outside.sum()} with a limit broken>")


def test_the_record_follows_limits_that_are_known_ahead():
    mpc, most = new("tracker"), np.linspace([5, 1.5], [3, 1], 20)
    mpc.set_limits(x=([-5, -1.5], most))
    run = simulate(mpc, START, 25, reference=[9])
    assert run.limits["states"][1] == pytest.approx(most.take(range(25), 0, mode="clip"))
    lower, upper = run.tube["states"]
    assert (np.maximum(lower - run.states, run.states - upper) <= 1e-6).all()
    assert (upper <= run.limits["states"][1] + 1e-6).all()


@pytest.mark.parametrize("tube", ["maximal", "minkowski"])
def test_the_band_of_a_scaled_tube_is_its_bounding_box(tube):
    mpc = TubeMPC(MASS, PRIOR, np.eye(2), 1, tube=tube, min_samples=5)
    run = simulate(mpc, START, 20, disturbances=Polytope.box([0.02], [0.05]))
    about_nominal = np.array(run.tube["states"])[:, -1] - run.nominal[-1]
    assert about_nominal == pytest.approx(np.array(mpc.design.cross_section(mpc.tube).bounds))


def random_run(seed, is_measured, missing):
    rng = np.random.default_rng(seed)
    plant = random_plant(rng)
    options, (n, m) = random_options(plant, rng, "daqp"), plant.B.shape
    x, aims = plant.rest[:n], {}
    if is_measured:
        C, unsure = rng.normal(size=(int(rng.integers(1, 4)), n)), centred_box(np.full(n, 0.01))
        noise = Polytope.box(-rng.uniform(0, 0.005, len(C)), rng.uniform(0.001, 0.005, len(C)))
        options |= {"C": C, "D": rng.normal(size=(len(C), m)) * rng.integers(2), "noise": noise}
        mpc = OutputTubeMPC(plant.system, plant.prior, start=x, start_error=unsure, **options)
        x = x + unsure.vertices[0]
        if missing:
            aims["noise"] = noise.vertices[rng.integers(len(noise.vertices), size=20)]
            aims["noise"][rng.random((20, len(C))) < missing] = np.nan
    else:
        mpc = TubeMPC(plant.system, plant.prior, **options)
    if "track" in options:
        aims["reference"] = 30 * rng.normal(size=(3, len(mpc.design.track))).repeat(12, axis=0)
    if rng.random() < 0.4:
        aims["forecast"] = 0.1 * rng.normal(size=(6, plant.prior.dimension))
    run = simulate(mpc, x, 20, draw="vertices", seed=seed, **aims)
    moved = plant.with_other_limits(rng)
    mpc.set_limits(**moved.limits)
    return simulate(mpc, run, 20, draw="vertices", seed=seed), moved


@pytest.mark.parametrize(("is_measured", "missing"), [(False, 0), (True, 0), (True, 0.4)])
def test_the_tube_holds_the_true_plant_whatever_is_combined(is_measured, missing):
    optimal, filled = [], []
    for seed in range(8 if missing else 20):
        run, plant = random_run(seed, is_measured, missing)
        for kind, tube in run.tube.items():
            (lower, upper), values = np.array(tube)[:, run.optimal], getattr(run, kind)[run.optimal]
            assert (np.maximum(lower - values, values - upper) <= 1e-6).all(), (seed, kind)
            if kind == "states":
                filled.append((np.abs(2 * values - lower - upper) / (upper - lower)).max(initial=0))
            least, most = np.array(run.limits[kind])[:, run.optimal]
            assert is_measured or (np.maximum(least - lower, upper - most) <= 1e-5).all(), seed
        assert np.array(run.limits["inputs"])[:, -1] == pytest.approx(np.array(plant.limits["u"]))
        excess = np.array(list(map(plant.excess, run.states, run.inputs)))
        assert (run.broken == (excess > 1e-5))[20:].all()
        optimal.append(run.optimal.mean())
    assert np.median(optimal) > 0.9
    assert np.median(filled) > 0.7  # so the band is not merely wide


@pytest.mark.parametrize(
    ("kind", "name", "bad"),
    [
        *[("tracker", "start", bad) for bad in ([1, 2, 3], [np.nan, 0], "here")],
        *[("tracker", "steps", bad) for bad in (None, 0, 2.5, True)],
        *[("tracker", "seed", bad) for bad in (None, -1, 0.5)],
        *[("tracker", "draw", bad) for bad in ("gaussian", np.zeros(2))],
        *[("tracker", "plant", bad) for bad in ("tanks", lambda x, u: x, LinearSystem(1, 1, 1, 1))],
        *[
            ("tracker", "disturbances", bad)
            for bad in (np.zeros((5, 2)), [0, 0], [], np.nan, centred_box([1, 1]), Polytope(1, 1))
        ],
        *[
            ("output", "noise", bad)
            for bad in (np.zeros((5, 2)), [0, np.nan], np.inf, "loud", [[0], []], Polytope(1, 1))
        ],
        ("output", "reference", [[1, 2]]),
        ("output", "forecast", [[0], [np.nan]]),
        ("tracker", "noise", NOISE),
        ("regulator", "reference", [1]),
        ("scenario", "reference", [1]),
        ("scenario", "forecast", [0]),
        ("scenario", "disturbances", None),
    ],
)
def test_bad_input_is_named_and_changes_nothing(kind, name, bad):
    mpc = new(kind)
    simulate(mpc, START, 2, disturbances=PRIOR)
    before = pickle.dumps(mpc)
    with pytest.raises(ValueError, match=f"^{name}: expected"):
        simulate(mpc, **{"start": START, "steps": 5, "disturbances": PRIOR, name: bad})
    assert pickle.dumps(mpc) == before


def test_only_a_controller_runs_and_only_its_last_run_goes_on():
    mpc = new("tracker")
    first = simulate(mpc, START, 3)
    last = simulate(mpc, first, 3)
    for other, run in [(mpc, first), *((new(kind), last) for kind in CONTROLLERS)]:
        with pytest.raises(ValueError, match=r"^start: expected the run of this controller"):
            simulate(other, run, 3, disturbances=PRIOR)
    wider = {"disturbances": centred_box([1, 1]), "plant": lambda x, u, d: x}
    with pytest.raises(ValueError, match=r"^disturbances: expected 1 columns"):
        simulate(mpc, last, 3, **wider)
    with pytest.raises(ValueError, match=r"^disturbances: expected rows, or a set of the forecast"):
        simulate(mpc, START, 3, forecast=SLOPE, **wider)
    with pytest.raises(ValueError, match=r"^mpc: expected"):
        simulate(mpc.design, START, 3)
    assert len(simulate(pickle.loads(pickle.dumps(mpc)), last, 3)) == 9
