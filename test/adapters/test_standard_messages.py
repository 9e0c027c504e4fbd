"""Twists, sonars and detections, and lists and poses in frames of their own."""

import cmath
import math

import numpy as np
import pytest
from driving import ROAD, SECOND
from robot import framed, serialised, tf
from scipy.spatial.transform import Rotation
from stack_messages import make, odometry, put, stamped, types

from rigid_tube_mpc.adapters.drives import DRIVES
from rigid_tube_mpc.adapters.roles import ROLES
from rigid_tube_mpc.adapters.states import INPUTS
from rigid_tube_mpc.adapters.transforms import from_tf
from rigid_tube_mpc.adapters.wiring import Wiring
from rigid_tube_mpc.following import (
    Body,
    ControllerSettings,
    Follower,
    ObjectList,
    Pose,
    Reading,
)
from rigid_tube_mpc.following.governor import Twist
from rigid_tube_mpc.following.health import Fault
from rigid_tube_mpc.recordings.definitions import list_reader_for

CAR = ROAD.replace(ego_input="odometry", ego_front_offset=3.0, lead_input="objects", use_tf=True)
OPTICAL = -math.pi / 2, 0, -math.pi / 2


def test_every_choice_has_its_source_and_every_role_its_receiver():
    for vehicle in "ego", "lead":
        choices = getattr(ControllerSettings, f"{vehicle}_input").choices
        assert {kind for one, kind in INPUTS if one == vehicle} == set(choices)
    assert {"none", *DRIVES} == set(ControllerSettings.drive_output.choices)
    assert all(hasattr(Wiring, f"_on_{role}") for role in ROLES)
    named = {name for name in ControllerSettings.parameters() if name.endswith("_topic")}
    assert named - {"drive_topic"} <= {f"{role}_topic" for role in ROLES}


def test_each_twist_gives_the_speed_and_the_yaw_rate():
    plain = stamped("geometry_msgs/TwistStamped", SECOND)
    covariant = stamped("geometry_msgs/TwistWithCovarianceStamped", SECOND)
    for twist in plain.twist, covariant.twist.twist:
        twist.linear.x, twist.angular.z = 4.0, 0.5
    fields = {"longitudinal_velocity": 4.0, "heading_rate": 0.5}
    report = stamped("autoware_vehicle_msgs/VelocityReport", SECOND, **fields)
    for kind, message in (
        ("twist", plain),
        ("twist_covariance", covariant),
        ("autoware_velocity", report),
    ):
        source = INPUTS["ego", kind]
        assert source.type_name == message.__msgtype__
        reading = source.convert(message, ROAD.replace(ego_input=kind, lead_input="scan"))
        assert reading == Reading(SECOND, velocity=4.0, yaw_rate=0.5)


def test_a_stamped_twist_goes_out_with_our_stamp_and_frame():
    drive, message = DRIVES["twist_stamped"], make("geometry_msgs/TwistStamped")
    drive.fill(message, None, Twist(0.3, 0.1, -0.5), 7 * SECOND, ROAD)
    assert drive.steering_of(message) == Twist(0.3, 0.1, -0.5)
    assert (message.header.stamp.sec, message.header.frame_id) == (7, "base_link")


def drive(settings, lead_at, links=(), steps=8):
    """We go along the x axis of odom at 10 m/s. `lead_at(now, x)` gives the lead's reading."""
    follower = Follower(settings)
    for link in links:
        follower.receive_transforms(from_tf(tf(0, *link), settings), SECOND, is_static=True)
    for step in range(steps):
        now = SECOND + step * settings.period_ns
        ego = Reading(now, velocity=10.0, pose=Pose(float(step), 0.0, 0.0, "odom"), frame="base")
        follower.receive_ego(ego, now)
        follower.receive_lead(lead_at(now, float(step)), now)
        follower.poll(now)
    return follower


def assert_sees(follower, gap, speed):
    assert not follower.health.counts
    assert follower.last.measurement.lead[:2] == pytest.approx((gap, speed), abs=0.05)


def sonar(now, distance):
    limits = {"min_range": 0.5, "max_range": 50.0, "range": distance}
    message = framed(stamped("sensor_msgs/Range", now, **limits), "sonar")
    return INPUTS["lead", "sonar"].convert(message, ROAD)


def test_a_sonars_gap_counts_from_the_bumper_wherever_its_mount_is_stated():
    by_tf = CAR.replace(lead_input="sonar")
    stated = by_tf.replace(use_tf=False, sensor_mount=(-1.0, 0.0, 0.0))
    for settings, links in (by_tf, [("base", "sonar", 2 + 0j, (0, 0, 0))]), (stated, []):
        assert_sees(drive(settings, lambda now, x: sonar(now, 31.0), links), 30, 10)
    backwards = drive(by_tf, lambda now, x: sonar(now, 31.0), [("base", "sonar", 0j, (0, 0, 3))])
    assert "does not look ahead" in backwards.health.take_news()[Fault.INVALID]


def test_a_sonars_special_values():
    assert sonar(1, math.inf).absent
    assert sonar(1, 50.0).absent
    assert (sonar(1, -math.inf).position, sonar(1, -math.inf).absent) == (0.5, False)
    for value in math.nan, 0.0, 0.4:
        with pytest.raises(ValueError, match=r"measures from 0\.5 to 50"):
            sonar(1, value)


def detections(now, frame, place, angles=(0, 0, 0), origin=0j):
    """Return a car of 4 by 2 m at `place`, from a sensor at `origin` with these `angles`."""
    turn, one = Rotation.from_euler("xyz", angles).inv(), make("vision_msgs/Detection3D", id="car")
    position, q, size = one.bbox.center.position, one.bbox.center.orientation, one.bbox.size
    position.x, position.y, position.z = turn.apply(
        [(place - origin).real, place.imag - origin.imag, 0.7]
    )
    (size.x, size.y, size.z), q.w = np.abs(turn.apply([4, 2, 1.4])), 1.0
    message = framed(stamped("vision_msgs/Detection3DArray", now, detections=[one]), frame)
    source, definition = (
        INPUTS["lead", "detections"],
        types().generate_msgdef(message.__msgtype__, ros_version=2)[0],
    )
    read = list_reader_for(source.type_name, definition, source.fields)
    return source.convert(read(serialised(message)), ROAD)


@pytest.mark.parametrize("angles", [(0, 0, 0), (0, 0, math.pi), (math.pi, 0, 0), OPTICAL])
def test_detections_in_a_sensors_frame_however_it_is_mounted(angles):
    def seen(now, x):
        return detections(now, "camera", 35 - 0.2 * x + 0.5j, angles, 1 + 3j)

    follower = drive(
        CAR.replace(lead_input="detections"), seen, [("base", "camera", 1 + 3j, angles)]
    )
    assert_sees(follower, 30 - 1.4, 8)


def test_a_sensor_is_on_the_car_also_if_both_hang_from_a_third_frame():
    links = [("footprint", "base", 1 + 0j, (0, 0, 0)), ("footprint", "camera", 2 + 0j, (0, 0, 0))]
    settings = CAR.replace(lead_input="detections")
    assert_sees(drive(settings, lambda now, x: detections(now, "camera", 34 + 0j), links), 30, 10)


def test_without_tf_detections_are_the_sensors_unless_their_frame_is_a_fixed_one():
    settings = CAR.replace(lead_input="detections", use_tf=False)
    assert_sees(drive(settings, lambda now, x: detections(now, "lidar", 32 + 0j)), 30, 10)
    assert_sees(drive(settings, lambda now, x: detections(now, "odom", x + 35 + 0j)), 30, 10)
    lost = drive(settings, lambda now, x: detections(now, "map", 32 + 0j))
    assert "set use_tf" in lost.health.take_news()[Fault.INVALID]


@pytest.mark.parametrize("kind", ["objects", "opponent", "odometry"])
def test_a_list_or_a_pose_in_the_map_is_taken_to_the_odometrys_frame(kind):
    def seen(now, x):
        place, facing = 40 - 9j + (x + 35) * cmath.exp(2j), cmath.exp(2j)
        if kind != "objects":
            return INPUTS["lead", kind].convert(odometry(now, place, 2.0, 10.0), CAR)
        body = Body(place.real, place.imag, 10 * facing.real, 10 * facing.imag, 2.0, 4, 2)
        return Reading(now, objects=ObjectList([body], "map"))

    settings = CAR.replace(lead_input=kind, lead_rear_offset=2.0)
    assert_sees(drive(settings, seen, [("map", "odom", 40 - 9j, (0, 0, 2))]), 30, 10)
    words = drive(settings, seen).health.take_news()[Fault.NO_TRANSFORM]
    assert "from 'map' to 'odom'" in words


def test_a_radar_at_an_angle_keeps_its_speed_along_the_road():
    def seen(now, x):
        track = make("radar_msgs/RadarTrack")
        put(track.position, (30 - 0.2 * x) * cmath.exp(-0.3j))
        track.velocity.x, track.velocity.y = -2 * math.cos(0.3), math.nan
        message = framed(stamped("radar_msgs/RadarTracks", now, tracks=[track]), "radar")
        return INPUTS["lead", "radar_tracks"].convert(message, CAR)

    settings = CAR.replace(lead_input="radar_tracks", sensor_mount=(5.0, 5.0, 1.0))
    assert_sees(drive(settings, seen, [("base", "radar", 3 + 0j, (0, 0, 0.3))]), 30 - 1.4, 8)


def test_a_plan_file_may_be_in_the_map(tmp_path):
    (tmp_path / "line.csv").write_text("x,y,speed\n5,0,10\n5,60,0\n")
    settings = CAR.replace(
        plan_input="file", plan_file=str(tmp_path / "line.csv"), plan_frame="map"
    )
    links = [("map", "odom", 5 + 10j, (0, 0, math.pi / 2))]
    follower = drive(settings, lambda now, x: Reading(now, absent=True), links)
    assert follower.estimate.course.stop.distance == pytest.approx(60 - 10 - 7)
