"""A plan from a table: what is read, what is refused, and that the file is never lost."""

import numpy as np
import pytest
from driving import ROAD, SECOND

from rigid_tube_mpc.cli.main import main
from rigid_tube_mpc.following import Follower, Pose, Reading
from rigid_tube_mpc.following.inputs.plan import MAX_PLAN_POINTS
from rigid_tube_mpc.following.inputs.plan_file import MAX_PLAN_BYTES, read_plan

X, Y, SPEED = [0, 10.5, 30], [1, -2.5, 4], [10, 5, 2.5]
ROWS = "0,1,10\n10.5,-2.5,5\n30,4,2.5\n"
RACELINE = """# 1f0e-77
# 93ab
# s_m; x_m; y_m; psi_rad; kappa_radpm; vx_mps; ax_mps2
0.0;0.0;1.0;0.1;0.01;10.0;-1.0
11.0;10.5;-2.5;0.2;0.02;5.0;-2.0
31.6;30.0;4.0;0.3;0.03;2.5;0.0
"""
NAMED = "name,x,y,speed (m/s)\n{},0,1,10\n{},10.5,-2.5,5\n{},30,4,2.5\n"
FROM_A_FILE = {"ego_input": "odometry", "lead_input": "range", "plan_input": "file"}


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "plan.csv").write_text(text, encoding="utf-8")
        return str(tmp_path / "plan.csv")

    return save


@pytest.mark.parametrize(
    ("text", "remark"),
    [
        (RACELINE, ""),
        ("x,y,speed (m/s)\n" + ROWS, ""),
        ("pose.position.x,pose.position.y,twist.linear.x\n" + ROWS, "took m/s"),
        ("Easting [m],Northing [m],Speed limit\n" + ROWS, "took m/s"),
        ("x (m),y_m,v\nm,m,m/s\n" + ROWS, ""),
        (ROWS, "took the columns for x, y and speed"),
        ("Lap 1\n\nV km/h;Y (cm);X in mm\r\n36;100;0\r\n18,0;-250;10500\r\n9;400;30000\r\n", ""),
        ("x,y,z,vx,vy\n0,1,7,10,0\n10.5,-2.5,7,5,0\n30,4,7,2.5,0\n", "took m/s"),
    ],
)
def test_each_form_gives_the_same_plan(saved, text, remark):
    plan, remarks = read_plan(saved(text))
    assert np.array(plan[1:4]) == pytest.approx(np.array([X, Y, SPEED]))
    assert plan.frame == ""
    assert remark in remarks[0] if remark else not remarks


@pytest.mark.parametrize(
    ("text", "remark"),
    [
        (NAMED.format("start", "bend", "#2 gate"), "line 4: read rows whose name starts with #"),
        (NAMED.format("#start", "", "end"), "line 2: read rows"),
        (NAMED.format(1, "#2 gate", 3), "line 3: read rows"),
        (NAMED.format("#1", "#2", "#3").replace(",", ";"), "starts with #: 3"),
        (NAMED.format("a", "# old,7,7,0\nb", "c"), "line 3: left out rows that are commented out"),
        ("x,y,v_mps\n" + ROWS + "#40,5,0\n", "line 5: left out rows"),
        ("x,y,v_mps\n" + ROWS.replace("\n", "\nx,y,v_mps\n", 1), ""),
        ("x,y,v_mps,note\n" + ROWS.replace("\n", ',"\n'), ""),
        (ROWS.replace("\n", ",\n"), "took the columns for x, y and speed"),
        ("".join(f",{row},,\n" for row in ROWS.split()), "took the columns for x, y and speed"),
    ],
)
def test_no_row_is_lost_in_silence_and_no_column_is_made_up(saved, text, remark):
    plan, remarks = read_plan(saved(text))
    assert np.array(plan[1:4]).tolist() == [X, Y, SPEED]
    assert remark in remarks[0] if remark else not remarks


@pytest.mark.parametrize(
    ("text", "line"),
    [
        *((f"x,y,v\n{ROWS}{last}\n", 5) for last in ("4O,5,0", "O,5,0", "q0,5,0", "4O,O,O")),
        *((f"x,y,v\n{ROWS}{last}\n", 5) for last in ("40;5;0", "40 5 0", "stop,40,5,0")),
        (f"x,y,v\n{ROWS}Last lap\nend,5,0\n", 6),
        (NAMED.format("a", "b", "Max Street"), 4),
        (NAMED.format("a", "b", "c") + "#2 gate,4O,5,0\n", 5),
        ("-9;0;0\n" + ROWS, 1),
    ],
)
def test_a_mistyped_row_at_either_end_is_refused_with_its_line(saved, text, line):
    with pytest.raises(ValueError, match=f"plan.csv, line {line}[:,]"):
        read_plan(saved(text))


def test_totals_and_notes_are_still_a_footer(saved):
    footer = "Max,4,10\nPoints,3\nExported on 5 Jan 2024 12:00\n# 1 2 3\n"
    for text in f"x,y,v_mps\n{ROWS}{footer}", NAMED.format(*"abc") + "Total,40.5,2.5,17.5\n":
        plan, remarks = read_plan(saved(text))
        assert np.array(plan[1:4]).tolist() == [X, Y, SPEED]
        assert "line 5: took" in remarks[-1]


@pytest.mark.parametrize(
    ("names", "size"),
    [("vx,vy", 1), ("vel_x,vel_y", 1), ("twist.linear.x,twist.linear.y", 1), ("Vx km/h,Vy", 3.6)],
)
def test_the_speed_is_the_length_of_a_velocity(saved, names, size):
    """East, north, and west to a stop."""
    plan, _ = read_plan(saved(f"x,y,{names}\n0,0,5,0\n9,0,4,3\n9,9,0,5\n0,9,-2,0\n-5,9,0,0\n"))
    assert plan.speed * size == pytest.approx([5, 5, 5, 2, 0])


def test_too_many_points_are_refused_before_the_rest_is_read(saved):
    with pytest.raises(ValueError, match="at most 200,000 rows"):
        read_plan(saved("x,y\n" + "1,2\n" * (MAX_PLAN_POINTS + 100_000) + "\0"))


def test_a_centre_line_is_a_bare_path(saved):
    rows = "".join(f"{x}, {y}, 1.1, 1.1\n" for x, y in zip(X, Y, strict=True))
    plan, (remark,) = read_plan(saved("# x_m, y_m, w_tr_right_m, w_tr_left_m\n" + rows))
    assert (list(plan.x), list(plan.y), plan.speed) == (X, Y, None)
    assert "gives only a path" in remark


def test_a_stop_and_a_file_that_is_not_used_are_remarked_on(saved):
    path = saved("x,y,v_mps\n0,0,0\n5,0,2\n")
    assert read_plan(path)[1] == [
        f"{path}, line 2: the speed is 0, so the car stops there for good"
    ]
    assert "plan_input is none" in Follower(ROAD.replace(plan_file=path)).remarks[0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "found none"),
        ("lat,lon,speed\n" + ROWS, "no column is named x: 'lat', 'lon'"),
        ("x (px),y (px),speed\n" + ROWS, r"'x \(px\)' is not in a known unit"),
        ("x,y,speed (m/min)\n" + ROWS, "not in a known unit"),
        ("x,y,pos_x\n" + ROWS, "several columns could be x"),
        ("x,y,v1 mps,v2 mps\n0,0,1,1\n1,1,2,2\n", "several columns could be the speed"),
        ("0,0,0,1\n1,1,0,1\n", "got 4 without one"),
        ("x,y,speed\n" + ROWS + "40,5\n", "line 5, column 'speed': expected a number"),
        ("x,y,speed\n0,0,1\n1,nan,1\n2,0,1\n", "line 3, column 'y'"),
        ("x,y,speed\n0,0,1\n1,far,1\n2,0,1\n", "line 3, column 'y'"),
        ("x,y,speed\n0,0,1\n1,0,-1\n", "line 3.*reverse"),
        ("x,y,vx,vy\n0,0,-1,0\n1,0,-1,0.1\n", "line 2.*reverse"),
        ("x,y,speed\n0,0,50\n1,0,120\n", "line 3.*too fast for m/s"),
        ("x;y\n0;0\n1,500;2\n", "could be 1.5 or 1500"),
        ("x,y\n1,1\n1,1\n", "at least two different points"),
    ],
)
def test_a_bad_file_is_refused_at_the_start(saved, text, words):
    path = saved(text)
    with pytest.raises(ValueError, match=f"^plan_file: {path}.*{words}") as refusal:
        Follower(ROAD.replace(plan_file=path, **FROM_A_FILE))
    assert "parameter lead_" not in str(refusal.value)


def test_a_missing_file_and_a_huge_one_are_refused(tmp_path):
    path = tmp_path / "plan.csv"
    with pytest.raises(ValueError, match="cannot be read"):
        read_plan(path)
    with path.open("wb") as file:
        file.truncate(MAX_PLAN_BYTES + 1)
    with pytest.raises(ValueError, match="at most 50 MB"):
        read_plan(path)


def test_it_fits_any_frame_is_never_stale_and_outlasts_a_restart(saved):
    path = saved("x,y,speed\n0,0,5\n500,0,5\n")
    follower = Follower(ROAD.replace(plan_file=path, plan_timeout=0.2, **FROM_A_FILE))
    for start in SECOND, 1000 * SECOND:
        follower.restart()
        for now in range(start, start + SECOND, ROAD.period_ns):
            pose = Pose(8 * (now - start) / SECOND, 0, 0, "anywhere")
            follower.receive_ego(Reading(now, velocity=8.0, pose=pose), now)
            follower.receive_lead(Reading(now, absent=True), now)
            command = follower.poll(now)
        assert (follower.explanation.source, command.acceleration < 0) == ("plan_speed", True)
    assert not any(follower.health.counts.values())


def test_no_output_overwrites_it(saved, tmp_path, capsys):
    path, config = saved(RACELINE), tmp_path / "mine.yaml"
    values = {"model": "time_gap", "plan_file": path, **FROM_A_FILE}
    config.write_text(f"/**:\n  ros__parameters: {values}\n")
    assert main(["simulate", "--config", str(config), "--csv", path]) == 2
    assert "would be lost" in capsys.readouterr().err
    assert (tmp_path / "plan.csv").read_text() == RACELINE
