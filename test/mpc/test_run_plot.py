"""`plot_run`: what its figure shows."""

import subprocess
import sys

import numpy as np
import pytest
from core_systems import centred_box, sliding_mass

from rigid_tube_mpc.mpc import LinearSystem, OutputTubeMPC, ScenarioMPC, TubeMPC, plot_run, simulate

MASS, PRIOR = sliding_mass(speed=1.5), centred_box([0.1])


@pytest.fixture(scope="module")
def run():
    """A run whose limit moves past the plant at step 10."""
    mpc = TubeMPC(MASS, PRIOR, np.eye(2), 1, track=[[1, 0]], max_input_change=0.8)
    first = simulate(mpc, [1, 0], 10, reference=[1])
    mpc.set_limits(x=([2, -1.5], [5, 1.5]))
    return simulate(mpc, first, 30, reference=[3])


def names(figure):
    return [axes.get_ylabel() for axes in figure.axes]


def legend(figure):
    return {text.get_text() for text in figure.legends[0].get_texts()}


def drawn(axes, label):
    return [one for one in [*axes.lines, *axes.collections] if one.get_label() == label]


def test_a_panel_shows_the_record_in_the_users_units(run):
    figure = plot_run(run, period=0.5, time_unit="h", operating_point=([10, 0], 0))
    assert names(figure) == ["x[0]", "x[1]", "u[0]", "change of\nu[0]"]
    assert legend(figure) == {"plant", "tube", "limit", "reference", "target", "degraded"}
    assert figure.axes[-1].get_xlabel() == "time (h)"
    axes, times = figure.axes[0], 0.5 * np.arange(40)
    for label, values in ("plant", run.states), ("reference", run.references):
        assert drawn(axes, label)[0].get_xydata() == pytest.approx(np.c_[times, values[:, 0] + 10])
    lower, upper = drawn(axes, "limit")
    assert lower.get_xydata()[19:21] == pytest.approx(np.array([[5, 5], [5, 12]]))
    assert upper.get_ydata() == pytest.approx(15)
    corners = {tuple(at) for path in drawn(axes, "tube")[0].get_paths() for at in path.vertices}
    sides = [np.c_[times, side[:, 0] + 10][run.optimal] for side in run.tube["states"]]
    assert corners == set(map(tuple, np.vstack(sides)))
    (span,) = drawn(axes, "degraded")[0].get_paths()
    assert set(span.vertices[:, 0]) == {5, times[~run.optimal][-1] + 0.5}


def test_names_stay_text_and_the_file_is_saved_in_a_new_folder(run, tmp_path):
    formula, path = r"cost in $ \frac or $", tmp_path / "new" / "run.SVG"
    figure = plot_run(run, path, states=[formula, None], inputs=[None], period=1, time_unit=formula)
    assert names(figure) == [formula]
    assert formula in path.read_text("utf-8")


def test_outputs_and_mixed_limits_get_panels_unless_they_are_states():
    F, G = [[1, 0], [-1, 0], [1, 1], [1, 2], [0, 0]], [0, 0, 0, 1, -1]
    system = LinearSystem.from_rows(
        MASS.A, MASS.B, F, G, [2, 900, 3, 4, 1], MASS.E, C=[[0, 1], [2, 2]]
    )
    run = simulate(TubeMPC(system, PRIOR, np.eye(2), 1, track=[[1, -1]]), [1, 0], 10)
    figure = plot_run(run, outputs=["speed", "sum"], tracked="difference")
    assert names(figure)[:5] == ["x[0]", "speed", "sum", "difference", "u[0]"]
    assert drawn(figure.axes[2], "limit")[0].get_ydata() == pytest.approx(6)
    assert drawn(figure.axes[5], "plant")[0].get_ydata() == pytest.approx(run.usage[:, 3])
    # A far limit would flatten the curve.
    assert -5 < figure.axes[0].get_ylim()[0] < 2 < figure.axes[0].get_ylim()[1]
    assert [text.get_text() for text in figure.axes[0].texts] == ["↓ limit at -900"]
    assert names(plot_run(run, states=["position", None]))[:2] == ["position", "y[1]"]


def test_the_legend_says_what_each_controller_has():
    measured = OutputTubeMPC(MASS, PRIOR, np.eye(2), 1, C=[[1, 0]], noise=centred_box([0.01]))
    shown = legend(plot_run(simulate(measured, [0, 0], 3)))
    assert shown == {"plant", "limit", "estimate", "tube with the estimate's error"}
    baseline = ScenarioMPC(MASS, np.zeros((8, 1)), np.eye(2), 1)
    assert legend(plot_run(simulate(baseline, [0, 0], disturbances=0))) == {"plant", "limit"}


@pytest.mark.parametrize(
    ("name", "bad"),
    [
        ("run", None),
        *[("path", bad) for bad in ("run", "run.doc", 3)],
        *[("states", bad) for bad in ("xv", ["x"], [1, 2], 2)],
        ("outputs", ["y"]),
        *[("period", bad) for bad in (0, np.nan, "1")],
        *[("operating_point", bad) for bad in (1, ([1], [1]))],
    ],
)
def test_bad_input_is_named(run, name, bad):
    with pytest.raises(ValueError, match=rf"^{name}(\[0\])?: expected"):
        plot_run(**{"run": run, name: bad})


def test_the_package_does_not_import_matplotlib():
    program = "import sys, rigid_tube_mpc.mpc; assert 'matplotlib' not in sys.modules"
    subprocess.run([sys.executable, "-c", program], check=True)
