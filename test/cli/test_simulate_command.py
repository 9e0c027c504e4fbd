"""`rigid-tube-mpc simulate`."""

import csv
import json

import pytest

from rigid_tube_mpc.cli.main import main
from rigid_tube_mpc.simulation.record import read_csv


def test_simulate_writes_the_same_file_for_the_same_seed(tmp_path):
    for name, seed in (("a", "1"), ("b", "1"), ("c", "2")):
        assert main(["simulate", "--seed", seed, "--csv", str(tmp_path / name)]) == 0
    a, b, c = ((tmp_path / name).read_text() for name in "abc")
    assert a == b != c
    assert a.startswith("time,gap,ego_velocity,lead_velocity,ego_acceleration,command,status,alpha")
    assert len(list(csv.DictReader(a.splitlines()))) == 50


def test_a_trace_starts_in_steady_following_and_sets_the_length(tmp_path, capsys):
    (tmp_path / "lead.csv").write_text("time,speed (km/h)\n0,72\n1,72\n2,72\n3,75.6\n")
    command = ["simulate", "--config", "road", "--lead", str(tmp_path / "lead.csv"), "--json"]
    assert main([*command, "--csv", str(tmp_path / "run.csv")]) == 0
    assert json.loads(capsys.readouterr().out)["steps"] == 31
    run = read_csv(tmp_path / "run.csv")
    assert (run["gap"][0], run["ego_velocity"][0], run["lead_velocity"][25]) == (35, 20, 20.5)
    main([*command, "--gap", "60", "--speed", "5", "--csv", str(tmp_path / "run.csv")])
    run = read_csv(tmp_path / "run.csv")
    assert (run["gap"][0], run["ego_velocity"][0]) == (60, 5)


@pytest.mark.parametrize("options", [[], ["--config", "road", "--steps", "800"]])
def test_simulate_plots(tmp_path, options):
    assert main(["simulate", *options, "--plot", str(tmp_path / "run.png")]) == 0
    assert (tmp_path / "run.png").stat().st_size > 20_000


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--gap", "nan"], "--gap"),
        (["--speed", "-1"], "--speed"),
        (["--seed", "-4"], "--seed"),
        (["--rate", "0"], "--rate"),
        (["--time-unit", "days"], "--time-unit"),
        (["--unit", "km/h x10"], "--unit"),
        (["--set-speed", "20"], "only with model: time_gap"),
        (["--config", "road", "--set-speed", "500"], "--set-speed"),
        (["--config", "nowhere.yaml"], "nowhere.yaml"),
        (["--lead", "nowhere.csv"], "nowhere.csv"),
    ],
)
def test_bad_input_gets_one_message_and_exit_2(capsys, options, words):
    assert main(["simulate", *options]) == 2
    output = capsys.readouterr()
    assert words in output.err
    assert (output.err.count("\n"), output.out) == (1, "")


@pytest.mark.parametrize(
    ("scenario", "code", "words"),
    [
        ("lead_speed: 20", 0, "kept"),
        (
            "lead_speed: 0\nego_speed: 30\ngap: 30",
            1,
            "BROKEN by CONTACT: hit the car ahead at 1.1 s",
        ),
        (
            "ego_speed: 20\ncrossers: [{after: 10, offset: 0, speed: 0}]",
            1,
            "BROKEN by CONTACT: touched",
        ),
        (
            "ego_speed: 20\nparameters: {set_speed: 20}\ncars: [{gap: 1, offset: 3.5, speed: 18}]\n"
            "events: [{at: 2, action: change_lane, car: 1, duration: 2, offset: 0}]",
            1,
            "BROKEN by CONTACT: touched",
        ),
        ("ego_speed: 20\nstop_lines: [{after: 10}]", 1, "BROKEN: passed a stop, with no contact"),
        (
            "lead_speed: 30\nevents: [{at: 1, action: ramp, speed: 0, rate: 8}]",
            0,
            "no contact: the gap only dipped below its tolerance",
        ),
    ],
)
def test_check_fails_only_for_a_contact_or_a_passed_stop(scenario, code, words, tmp_path, capsys):
    (tmp_path / "run.yaml").write_text(f"duration: 9\n{scenario}\n")
    command = ["simulate", "--config", "road", "--lead", str(tmp_path / "run.yaml")]
    assert [main(command), main([*command, "--check"])] == [0, code]
    assert f"{'Constraints':<25}{words}" in capsys.readouterr().out


def test_an_option_outranks_a_scenarios_parameter(tmp_path):
    (tmp_path / "run.yaml").write_text("duration: 20\nego_speed: 9\nparameters: {set_speed: 12}\n")
    command = ["simulate", "--config", "road", "--lead", str(tmp_path / "run.yaml")]
    for more, speed in ([], 12), (["--set-speed", "7"], 7):
        main([*command, *more, "--csv", str(tmp_path / "run.csv")])
        assert read_csv(tmp_path / "run.csv")["ego_velocity"][-1] == pytest.approx(speed, abs=0.1)
