"""The forms of real recordings: each on a file of ours, and on the shared one if that is there."""

import json
import re
import shlex

import pytest

from rigid_tube_mpc.cli.main import main
from rigid_tube_mpc.simulation.record import read_csv
from rigid_tube_mpc.simulation.traces import read_trace


def table(header, row, count=21):
    return "\n".join([*filter(None, [header]), *map(row, range(count))]) + "\n"


SPEEDS_ALONE = table("v (m/s)", lambda i: "12")
WEEKS = table("n,GPS time,SoG", lambda i: f"{i},2290:0{30000 + i}.000,12", 3)
FRAMES = table("frame,id,xVelocity", lambda i: f"{i + 7},4,12")
FEET = table("Vehicle_ID,Global_Time,v_Vel,v_Acc", lambda i: f"9,{1113433136100 + 100 * i},50,0")
NANOSECONDS = table("%time,field.data", lambda i: f"{1650000000123456789 + 10**8 * i},12")
SPLIT_STAMPS = table("", lambda i: f"{1650000000 + i // 10},{i % 10 * 10**8},odom,{10 + i / 10},0")
TWO_CARS = table("t;vehicle_id;speed", lambda i: f"{i // 2};{'xy'[i % 2]};{9 + 3 * (i % 2)}", 6)
CARS_IN_TURN = table("frame,id,xVelocity", lambda i: f"{i},{i // 21 + 1},{9 + i // 21 * 3}", 42)
ONE_STAMP_TWICE = "Time,linear.x\n5,12\n6,12\n6,12.1\n7,12\n"
CORNERS = "time (s),speed (m/s)\n0,12\n1,12\n2,11\n3,12\n20,12\n"
MILLISECONDS = table("stamp,speed (m/s)", lambda i: f"{1650000000000 + 2 * i},12", 51)
NO_LEAD = table("time (s),vLead (m/s)", lambda i: f"{i / 10},{0 if i in (7, 8) else 12}")
NO_FIX = "time (ms),speed (m/s),gps\n0,no fix,searching\n" + table("", lambda i: f"{i + 1}00,12,ok")
AMBIGUOUS = "time (s);speed (m/s)\n0;12,000\n2;12,000\n"


@pytest.fixture
def simulate(tmp_path, capsys):
    def simulate(text, options=""):
        (tmp_path / "lead.csv").write_text(text)
        command = ["simulate", "--config", "road", "--lead", str(tmp_path / "lead.csv"), "--json"]
        code = main([*command, "--csv", str(tmp_path / "run.csv"), *shlex.split(options)])
        output = capsys.readouterr()
        if code:
            assert (code, output.err.count("\n")) == (2, 1)
            return None, output.err
        speed = read_csv(tmp_path / "run.csv")["lead_velocity"].max()
        return (json.loads(output.out)["duration"], speed), output.err

    return simulate


REFUSED_THEN_READ = {
    "no time": (SPEEDS_ALONE, "", "--rate", "--rate 10", 2, 12),
    "GPS weeks": (WEEKS, "--column SoG", "line 2.*--rate", "--rate 1", 2, 12),
    "frames": (FRAMES, "", "--rate", "--rate 25", 0.8, 12),
    "feet": (FEET, "--column v_Vel --unit ft/s", "--time-unit", "--time-unit ms", 2, 15.24),
    "nanoseconds": (NANOSECONDS, "--column 2", "--time-unit", "--time-unit ns", 2, 12),
    "split stamps": (
        SPLIT_STAMPS,
        "--column 4 --time-column 1",
        r"1\+2",
        "--time-column 1+2",
        2,
        12,
    ),
    "two cars": (TWO_CARS, "", "several.*--where vehicle_id=x", "--where vehicle_id=y", 2, 12),
    "cars in turn": (CARS_IN_TURN, "--rate 10", "several.*--where id=1", "--where id=2.0", 2, 12),
    "two conditions": (TWO_CARS, "--where t!=2", "several", "--where vehicle_id=y", 1, 12),
    "corners": (CORNERS, "", "line 6.*--max-dropout 17", "--max-dropout 17", 20, 12),
    "first row": (NO_FIX, "", "line 2.*--where", "--where 'speed (m/s)!=no fix'", 2, 12),
    "mark": (AMBIGUOUS, "", "line 2.*--decimal", "--decimal ,", 2, 12),
    "one column": ("v (m/s)\n11,5\n11,75\n12,0", "--rate 1", "--decimal ,", "--decimal ,", 2, 12),
    "scaled speed": ("t,v (km/h x10)\n0,432\n2,432", "", "--unit", "--unit '0.1 km/h'", 2, 12),
    "ticks": ("t (ticks),v\n0,12\n40,12", "", "--time-unit", "--time-unit '50 ms'", 2, 12),
    "days": ("t,v\n45000,12\n45000.000023148148,12", "", "'24 h'", "--time-unit '24 h'", 2, 12),
}


@pytest.mark.parametrize("case", REFUSED_THEN_READ.values(), ids=REFUSED_THEN_READ)
def test_a_refusal_names_the_option_that_gets_the_file_in(simulate, case):
    text, options, refusal, remedy, *expected = case
    result, message = simulate(text, options)
    assert result is None
    assert re.search(refusal, message)
    assert simulate(text, f"{options} {remedy}")[0] == pytest.approx(expected)


REMARKED = {
    "frames as time": (FRAMES, "--time-column frame", "steps of 1 for seconds.*--rate", 20),
    "repeated stamp": (ONE_STAMP_TWICE, "", "line 4: left out.*1 with another speed", 2),
    "milliseconds": (MILLISECONDS, "--steps 11", "steps of 2 for seconds.*--time-unit", 1),
    "no lead": (NO_LEAD, "--column 2", r"line 9: .*impossible acceleration, -120 m/s\^2", 2),
    "blank line": ("v (m/s)\n12\n12\n\n12\n", "--rate 1", "blank lines take no time", 2),
}


@pytest.mark.parametrize(("text", "options", "remark", "seconds"), REMARKED.values(), ids=REMARKED)
def test_a_doubtful_reading_gets_a_remark(simulate, text, options, remark, seconds):
    result, remarks = simulate(text, options)
    assert result == pytest.approx((seconds, 12))
    assert re.search(remark, remarks)


def test_a_factor_in_a_unit_counts(simulate):
    text = table("time (0.1 s),speed (0.01 km/h)", lambda i: f"{i},4320")
    assert simulate(text) == (pytest.approx((2, 12)), "")
    assert "says 0.01 km/h, but --unit" in simulate(text, "--unit km/h")[1]


def test_rows_that_are_left_out_keep_their_time(simulate):
    result, remarks = simulate(NO_LEAD, "--column 2 --rate 10 --where 2!=0")
    assert result == pytest.approx((2, 12))
    assert ("bridged" in remarks, "impossible" in remarks) == (True, False)


def test_a_fast_loggers_rounding_is_no_impossible_acceleration(simulate):
    assert simulate(table("t (ms),v (km/h)", lambda i: f"{10 * i},{50 + i // 10}", 50))[1] == ""


@pytest.mark.parametrize(
    ("name", "options", "seconds", "top_speed", "remark"),
    [
        ("speed_only", {"rate": 10}, 0.3, 10.3, ""),
        ("gps_week_seconds", {"rate": 1, "column": "SoG"}, 2, 24.41, ""),
        ("highd_frames", {"rate": 25}, 1.96, 30, ""),
        ("highd_frames", {"time_column": "frame"}, 49, 30, "for seconds"),
        ("ngsim", {"column": "v_Vel", "unit": "ft/s", "time_unit": "ms"}, 4.9, 12.19, ""),
        ("rostopic_ns", {"time_unit": "ns"}, 0.2, 1.2, ""),
        ("ros2echo", {"column": "4", "time_column": "1+2"}, 4.9, 10.49, ""),
        ("several_vehicles", {"where": "vehicle_id=b"}, 1, 12, ""),
        ("one_repeated_stamp", {}, 0.04, 2.217, "line 5: left out"),
        ("typed_corners", {"max_dropout": 18}, 30, 0.5, ""),
        ("time_in_tenths", {}, 4.9, 13.89, ""),
        ("speed_in_tenths", {}, 4, 13.89, ""),
        ("ms_500hz_no_unit", {}, 200, 20, "--time-unit"),
        ("lead_zero", {}, 11.9, 25, "line 52: .* -250 m/s"),
    ],
)
def test_the_shared_files_are_read(shared_data, name, options, seconds, top_speed, remark):
    trace = read_trace(shared_data / "awkward" / f"{name}.csv", **options)
    assert (trace.time[-1], trace.speed.max()) == pytest.approx((seconds, top_speed), abs=0.005)
    assert re.search(remark, " ".join(trace.remarks))


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("several_vehicles.csv", "holds several"),
        ("typed_corners.csv", "--max-dropout 18"),
        ("bad_first_row_ms.csv", "line 2,"),
        ("aliases.yaml", "aliases multiply"),
    ],
)
def test_the_shared_files_are_refused(shared_data, capsys, name, words):
    assert main(["simulate", "--config", "road", "--lead", f"{shared_data}/awkward/{name}"]) == 2
    assert words in capsys.readouterr().err
