"""`replay` and `learn` on a table of time, speed, gap and the lead's speed."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from driving import ROAD
from recorded_runs import run_of

from rigid_tube_mpc.cli.main import main
from rigid_tube_mpc.files.tables import recorded_table
from rigid_tube_mpc.following.health import Fault
from rigid_tube_mpc.recordings import read_samples
from rigid_tube_mpc.recordings.drive_table import drive_in
from rigid_tube_mpc.simulation.record import write_csv

TIME = np.arange(80) / 10
SPEED, LEAD = 20 + 0 * TIME, 20.6 + TIME / 20
GAP = 36 + 0.6 * TIME + TIME**2 / 40
HEADER = "time (s),speed (m/s),gap (m),lead speed (m/s)"


@pytest.fixture(autouse=True)
def _in_a_users_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def table(header=HEADER, columns=(TIME, SPEED, GAP, LEAD), holes=()):
    values = np.column_stack(columns)
    for hole in holes:
        values[hole] = np.nan
    np.savetxt("drive.csv", values, "%.9g", ",", header=header, comments="")
    return "drive.csv"


def replay(capsys, *words):
    assert main(["replay", *words, "--config", "road", "--json"]) == 0, capsys.readouterr().err
    return json.loads(capsys.readouterr().out)


def faults(report):
    return {event["kind"] for event in report["events"]} & {fault.value for fault in Fault}


def read(path, **options):
    with recorded_table(path, options) as (found, columns):
        return drive_in(found, **columns), found.remarks


@pytest.mark.parametrize(
    ("header", "columns", "options"),
    [
        ("", (TIME, SPEED, GAP, LEAD), {}),
        ("t,vLead,dRel,vEgo", (TIME, LEAD, GAP, SPEED), {}),
        ("time,ego_speed,range,range_rate", (TIME, SPEED, GAP, LEAD - SPEED), {}),
        (
            "Time [ms],Speed [km/h],Distance [ft],Leader speed [mph]",
            (1000 * TIME, 3.6 * SPEED, GAP / 0.3048, LEAD / 0.44704),
            {},
        ),
        (
            "Time,Velocity,SpaceGap,LateralDistance,RelativeVelocity",
            (TIME, 3.6 * SPEED, GAP, TIME, LEAD - SPEED),
            {"unit": "km/h"},
        ),
        (
            "Speed1,Speed2,IVS1",
            (3.6 * LEAD, 3.6 * SPEED, 100 * GAP),
            {"rate": 10, "lead_column": "Speed1", "unit": "km/h", "gap_unit": "cm"},
        ),
    ],
)
def test_a_table_is_read_in_its_own_words_and_units(header, columns, options):
    drive, remarks = read(table(header, columns), **options)
    found = drive.time, drive.speed, drive.gap, drive.lead_speed
    np.testing.assert_allclose(found, (TIME, SPEED, GAP, LEAD), atol=1e-6)
    assert not [remark for remark in remarks if "changes by" in remark or "parameter" in remark]


@pytest.mark.parametrize("factor", [-1, 3.6])
def test_a_wrong_sign_or_unit_of_the_rate_gets_a_remark(factor):
    _, remarks = read(table("t,v,range,range rate", (TIME, SPEED, GAP, factor * (LEAD - SPEED))))
    assert f"'range' changes by {1 / factor:.2g} times" in remarks[-1]


def test_a_table_is_replayed_and_its_steps_are_its_rows(capsys):
    report = replay(capsys, table(), "--csv", "steps.csv")
    assert (report["steps"], report["acted"], report["events"]) == (80, "measured", [])
    steps = np.genfromtxt("steps.csv", delimiter=",", names=True)
    assert steps["gap"] == pytest.approx(GAP, abs=0.05)
    assert steps["lead_velocity"] == pytest.approx(LEAD, abs=0.05)


@pytest.mark.parametrize("column", range(5), ids=["time", "speed", "gap", "lead", "command"])
def test_a_nan_is_missing_and_no_fault(capsys, column):
    holes = [np.s_[rows, column] for rows in (0, 10, np.s_[20:23], np.s_[40:55], -1)]
    path = table(f"{HEADER},command", (TIME, SPEED, GAP, LEAD, 0 * TIME), holes)
    report = replay(capsys, path)
    assert faults(report) == set()
    assert "fallback" not in report["statuses"]
    assert report["steps"] >= 60
    samples = read_samples(path, ROAD, {}, None)
    assert 25 < len(samples.rows) < 62
    assert abs(samples.rows).max() < 0.2
    assert not [remark for remark in samples.remarks if "fault" in remark]


def test_a_long_stretch_without_a_gap_is_a_free_road(capsys):
    replay(capsys, table(holes=[np.s_[:30, 2:]]), "--csv", "steps.csv")
    gap = np.genfromtxt("steps.csv", delimiter=",", names=True)["gap"]
    assert np.isnan(gap[:30]).all()
    assert gap[35:] == pytest.approx(GAP[35:], abs=0.1)


def test_each_sensor_may_have_its_own_rate_and_rows(capsys):
    time = np.arange(400) / 50
    columns = time, 20 + 0 * time, 36 + time, 21 + 0 * time
    is_radar = np.arange(400) % 3 == 1
    report = replay(capsys, table(HEADER, columns, [np.s_[is_radar, 1], np.s_[~is_radar, 2:]]))
    assert (report["steps"], faults(report)) == (pytest.approx(80, abs=1), set())
    assert len(read_samples("drive.csv", ROAD, {}, None).rows) > 60


def test_learn_needs_no_command_and_leaves_out_a_drivers_rows():
    samples = read_samples(table(), ROAD, {}, None)
    assert np.median(samples.rows, axis=0) == pytest.approx([0.05, 0, 0], abs=0.01)
    assert "has no commands" in samples.remarks[-1]
    path = table(f"{HEADER},command,engaged", (TIME, SPEED, GAP, LEAD, 0 * TIME, TIME >= 4))
    assert len(read_samples(path, ROAD, {}, None).rows) == pytest.approx(39, abs=1)


def test_our_own_run_replays_to_its_commands(capsys):
    write_csv("run.csv", run_of("road").columns)
    report = replay(capsys, "run.csv")
    assert (report["acted"], report["compared_steps"]) == ("command", 160)
    assert report["differing_steps"] == 0


@pytest.mark.parametrize("name", ["time", "ego_velocity", "gap", "command"])
@pytest.mark.parametrize("rows", [[0], [20, 21], range(20, 35)], ids=["first", "few", "many"])
def test_a_nan_in_our_own_run_is_no_fault_either(capsys, name, rows):
    columns = {key: values[:45].copy() for key, values in run_of("road").columns.items()}
    columns[name][rows] = np.nan
    write_csv("run.csv", columns)
    assert faults(replay(capsys, "run.csv")) == set()


@pytest.mark.parametrize(
    ("header", "words", "cause"),
    [
        ("time,speed,a,lead speed", "", "named like the gap: .* Choose with --gap-column"),
        ("time,speed,gap,b", "", "Choose with --lead-column, or with --relative-column"),
        ("time,speed,gap (s),lead speed", "", "not in a known unit. Give it with --gap-unit"),
        (HEADER, "--lead-column 2 --column 2", "a column of its own for each value"),
        (HEADER, "--lead-column 4 --relative-column 4", "either it or --lead-column"),
        (HEADER, "--rate 1", "every 1 s, and the configuration's timeout is shorter"),
        (HEADER, "--engaged-column 4", "named like the commanded acceleration"),
        (HEADER, "--namespace car", "is not a bag"),
        (HEADER, "--csv drive.csv", "is the input"),
    ],
)
def test_an_unfit_table_is_refused_with_the_option_that_helps(header, words, cause, capsys):
    assert main(["replay", table(header), "--config", "road", *words.split()]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert re.search(cause, line)
    assert "parameter lead_" not in line
    assert [path.name for path in Path().iterdir()] == ["drive.csv"]


def test_a_real_log_with_nan_replays_without_a_fault_of_its_inputs(shared_data, capsys):
    report = replay(capsys, str(shared_data / "logs" / "equinox.csv"))
    assert report["steps"] == 600
    assert not faults(report) & {"invalid_state", "stale_state", "bad_stamp", "missed_steps"}
