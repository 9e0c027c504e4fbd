"""Logs as users have them: several at once, with a driver's stretches and missing commands."""

import functools
import json
from pathlib import Path

import numpy as np
import pytest
from driving import ROAD
from identification import Takeover, TrueCar, drive, used_seconds, with_holes, wrong

from rigid_tube_mpc.cli.main import main
from rigid_tube_mpc.recordings.identification.log import read_log
from rigid_tube_mpc.recordings.identification.result import Unidentified, identify
from rigid_tube_mpc.recordings.identification.series import Log, Series

CAR = TrueCar(0.15, 0.3, 0.85, hills=0.02, gusts=0.03, seconds=60)
TIME = np.arange(600) / 10


@pytest.fixture(autouse=True)
def _in_a_users_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@functools.cache
def log_of(*takeovers, car=CAR, seed=3):
    return drive(car, np.random.default_rng(seed), takeovers)


def saved(name, log):
    command = log.command.at(log.speed.time)
    header = "time (s),speed (m/s),command (m/s^2)"
    np.savetxt(name, np.c_[(*log.speed, command)], "%.5f", ",", header=header, comments="")
    return name


@pytest.mark.parametrize(
    "takeover", [Takeover(0, 12), Takeover(22, 40, "held"), Takeover(30, 45, "live")], ids=str
)
def test_a_drivers_stretch_is_found_and_left_out(takeover):
    found = identify(with_holes(log_of(takeover), np.random.default_rng(0)))
    assert wrong(CAR, found) == []
    assert found.known["delay"].uncertainty < 0.08
    assert found.logs[0].takeovers == (pytest.approx(takeover[:2], abs=2.5),)
    assert used_seconds(found, [takeover]) < 1


@pytest.mark.parametrize(
    "car",
    [CAR._replace(grip=1.0), CAR._replace(max_braking_jerk=1.0), CAR._replace(slope=-0.1)],
    ids=["brakes that saturate", "a slow limiter", "a steep hill"],
)
def test_a_poor_car_is_not_excused_as_a_driver(car):
    found = identify(log_of(car=car))
    assert found.logs[0].takeovers == ()
    assert found.known["delay"].value == pytest.approx(0.45, abs=found.known["delay"].uncertainty)


def test_logs_of_different_rates_and_clocks_are_one_car(capsys):
    first = log_of(Takeover(0, 12))
    second = log_of(car=CAR._replace(speed_rate=50, seconds=30), seed=4)
    second = Log(*(Series(time + 1.7e9, value) for time, value in second[:2]))
    words = [saved("a.csv", first), saved("b.csv", second), "--plot", "fit.png", "--json"]
    assert main(["identify", *words]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["delay"] == pytest.approx(0.45, abs=found["uncertainty"]["delay"])
    assert [(log["log"], len(log["takeovers"])) for log in found["logs"]] == [
        ("a.csv", 1),
        ("b.csv", 0),
    ]
    seconds = [log["seconds"] for log in found["logs"]]
    assert min(seconds) > 20
    assert sum(seconds) == pytest.approx(found["seconds"], abs=0.02)
    assert main(["identify", "a.csv", saved("copy.csv", first)]) == 2
    assert "copy.csv: is the same drive as a.csv" in capsys.readouterr().err
    assert main(["identify", "a.csv", "b.csv", "-o", "b.csv"]) == 2
    assert "is the input" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "cells", "option"),
    [
        ("engaged", ("1", "0", "1.0"), None),
        ("longActive", ("True", "FALSE", "true"), None),
        ("driver_override", ("no", "yes", "no"), None),
        ("who", ("auto", "manual", "auto"), "who"),
        ("mode", ("1", "4", "1"), "mode=1"),
        ("mode", ("3", "4", "1"), "mode!=4"),
    ],
)
def test_a_column_says_who_drove(name, cells, option):
    on, off, again = cells
    rows = f"0,9,1,{on}\n1,9,1,{off}\n2,9,1,\n3,9,nan,{off}\n4,9,2,{again}\n5,9,nan,\n"
    Path("log.csv").write_text(f"time,speed,command,{name}\n{rows}")
    command = read_log("log.csv", ROAD, {}, None, engaged_column=option).command
    np.testing.assert_equal(command, ([0, 1, 2, 3, 4], [1, np.nan, np.nan, np.nan, 2]))


def test_a_column_that_is_no_flag_needs_its_value():
    Path("log.csv").write_text("time,speed,command,mode\n0,9,1,1\n1,9,1,4\n")
    with pytest.raises(ValueError, match=r"line 3, column 'mode'.*'mode=VALUE'"):
        read_log("log.csv", ROAD, {}, None, engaged_column="mode")


def commanded(values):
    return log_of()._replace(command=Series(TIME, values(log_of().command.value)))


def wavy(noise=0.0, gusts=0.0):
    rng = np.random.default_rng(0)
    blown = np.cumsum(np.convolve(rng.normal(0, gusts, 600), np.ones(10) / 10**0.5, "same")) / 10
    speed = 15 + 2 * np.sin((TIME - 0.4) / 2) + blown + rng.normal(0, noise, 600)
    return Log(Series(TIME, speed), Series(TIME, np.cos(TIME / 2)))


@pytest.mark.parametrize(
    ("log", "cause"),
    [
        (lambda: commanded(np.zeros_like), "but its acceleration by .*someone else drove"),
        (lambda: commanded(lambda u: np.where(TIME < 4, u, np.nan)), "missing or disengaged for 5"),
        (lambda: commanded(lambda u: np.where(TIME % 2 < 1.5, u, np.nan)), "break off so often"),
        (lambda: log_of(Takeover(3, 60)), "does not follow the commands for 5. s"),
        (lambda: wavy(gusts=0.2), "too short to time this car. It follows the commands"),
        (lambda: wavy(noise=1.5), "the speed is noisy"),
    ],
)
def test_a_refusal_names_its_true_cause(log, cause):
    with pytest.raises(Unidentified, match=cause):
        identify(log())


def test_a_refused_log_is_still_drawn_and_no_configuration_is_written(capsys):
    words = [saved("log.csv", log_of(Takeover(3, 60))), "--plot", "log.svg", "-o", "car.yaml"]
    assert main(["identify", *words]) == 2
    assert "log.svg shows the log" in capsys.readouterr().err
    assert "someone else drove" in Path("log.svg").read_text()
    assert not Path("car.yaml").exists()


def test_keep_all_looks_for_no_takeover():
    found = identify(log_of(Takeover(0, 6)), keep_all=True)
    assert (found.logs[0].takeovers, found.evidence.seconds > 55) == ((), True)


@pytest.mark.parametrize(
    ("name", "delay", "takeovers"),
    [("rav4", 0.29, [(0, 9)]), ("g70", 0.23, []), ("equinox", 0.2, [])],
)
def test_real_cars_give_their_delay(shared_data, name, delay, takeovers):
    found = identify(read_log(str(shared_data / "logs" / f"{name}.csv"), ROAD, {}, None))
    assert found.known["delay"].value == pytest.approx(delay, abs=0.05)
    assert list(found.logs[0].takeovers) == [pytest.approx(span, abs=1) for span in takeovers]
