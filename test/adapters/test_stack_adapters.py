"""The converters, on plain values. test/ros/test_stacks.py gives them the real messages."""

import cmath
import math
from types import SimpleNamespace as Fields

import pytest
from driving import ROAD, SECOND, Steady

from rigid_tube_mpc.adapters.drives import DRIVES
from rigid_tube_mpc.adapters.states import INPUTS
from rigid_tube_mpc.adapters.wiring import Wiring
from rigid_tube_mpc.following import Status
from rigid_tube_mpc.following.drive import Setpoint
from rigid_tube_mpc.following.health import Fault
from rigid_tube_mpc.following.inputs.steering import Steering
from rigid_tube_mpc.simulation.configuration import load_configuration

HEADER = Fields(stamp=Fields(sec=3, nanosec=5), frame_id="/map")
# At (10, 20), heading north at 5 m/s.
POSE = Fields(position=Fields(x=10, y=20), orientation=Fields(x=0, y=0, z=0.5**0.5, w=0.5**0.5))
FORWARD, NORTH = Fields(linear=Fields(x=5, y=0)), Fields(linear=Fields(x=0, y=5))
UUID = Fields(uuid=[0] * 15 + [7])


def convert(kind, **fields):
    reading = INPUTS["lead", kind].convert(Fields(header=HEADER, **fields), ROAD)
    assert reading.stamp == 3 * SECOND + 5
    return reading.objects


def autoware(prefix="", shape=0, label=1, footprint=()):
    state = {"pose": Fields(pose=POSE), "twist": Fields(twist=FORWARD)}
    points = [Fields(x=x, y=y) for x, y in footprint]
    return Fields(
        object_id=UUID,
        classification=[Fields(label=0, probability=0.1), Fields(label=label, probability=0.9)],
        kinematics=Fields(**{f"{prefix}{k}_with_covariance": v for k, v in state.items()}),
        shape=Fields(type=shape, dimensions=Fields(x=4, y=2), footprint=Fields(points=points)),
    )


def derived(shape, dimensions):
    return Fields(id=7, pose=POSE, twist=NORTH, shape=Fields(type=shape, dimensions=dimensions))


def corner_of(objects):
    corners = objects.outlines(0.6, 0.8)[0]
    return corners.real.max(), corners.imag.max()


@pytest.mark.parametrize(
    ("kind", "one", "corner"),
    [
        ("autoware_predicted", autoware("initial_"), (2, 1)),
        ("autoware_tracked", autoware(), (2, 1)),
        ("autoware_tracked", autoware(shape=1), (2, 2)),
        ("autoware_tracked", autoware(shape=2, footprint=[(-1, -1), (3, 0), (0, 0.5)]), (3, 0.5)),
        ("derived_objects", derived(1, [4, 2, 1.5]), (2, 1)),
        ("derived_objects", derived(3, [1.8, 0.25]), (0.25, 0.25)),
        ("derived_objects", derived(1, []), (0.3, 0.4)),
    ],
)
def test_an_object_in_the_map(kind, one, corner):
    objects = convert(kind, objects=[one])
    assert (objects.frame, objects.ids) == ("map", [7])
    assert (objects.centres[0], objects.velocities[0]) == pytest.approx((10 + 20j, 5j))
    assert corner_of(objects) == pytest.approx(corner)
    assert corner[0] == corner[1] or cmath.exp(1j * objects.headings[0]) == pytest.approx(1j)


def test_a_radars_track_is_relative_and_an_opponents_twist_is_its_own():
    track = Fields(uuid=UUID, position=POSE.position, velocity=NORTH.linear, size=Fields(x=4, y=0))
    objects = convert("radar_tracks", tracks=[track])
    assert (objects.frame, objects.velocities[0], corner_of(objects)) == (None, 5j, (2, 0.4))
    assert math.isnan(objects.headings[0])
    objects = convert("opponent", pose=Fields(pose=POSE), twist=Fields(twist=FORWARD))
    assert (objects.frame, objects.velocities[0]) == ("map", pytest.approx(5j))


def test_a_sideways_speed_that_is_not_known_is_none():
    unknown = Fields(linear=Fields(x=5, y=math.nan), angular=Fields(z=0))
    odometry = {"pose": Fields(pose=POSE), "twist": Fields(twist=unknown)}
    assert convert("opponent", **odometry).velocities[0] == pytest.approx(5j)
    assert INPUTS["ego", "odometry"].convert(Fields(header=HEADER, **odometry), ROAD).velocity == 5


def test_what_autoware_calls_drivable_is_left_out_and_a_long_list_is_refused():
    assert len(convert("autoware_tracked", objects=[autoware(label=n) for n in (9, 10, 11)])) == 1
    with pytest.raises(ValueError, match="1001 objects"):
        convert("autoware_tracked", objects=[None] * 1001)


@pytest.mark.parametrize(
    ("signed", "asked", "sent"), [(True, -2, -2), (False, -2, 2), (False, 0, 0.01)]
)
def test_an_ackermann_command(signed, asked, sent):
    message, steering = (
        Fields(header=Fields(stamp=Fields()), drive=Fields()),
        Steering(0.1, 0.2, True),
    )
    drive, settings = DRIVES["ackermann_stamped"], ROAD.replace(signed_acceleration=signed)
    drive.fill(message, Setpoint(9, asked), steering, SECOND + 2, settings)
    assert (message.drive.speed, message.drive.acceleration) == (9, sent)
    assert (message.drive.steering_angle, drive.steering_of(message)) == (0.1, steering)
    assert message.header == Fields(stamp=Fields(sec=1, nanosec=2), frame_id="base_link")


def test_an_autoware_command():
    message = Fields(
        stamp=Fields(), lateral=Fields(stamp=Fields()), longitudinal=Fields(stamp=Fields())
    )
    DRIVES["autoware"].fill(message, Setpoint(9, -2), Steering(0.1, 0.2, True), SECOND, ROAD)
    assert (message.longitudinal.velocity, message.longitudinal.acceleration) == (9, -2)
    assert (message.lateral.steering_tire_angle, message.stamp.sec) == (0.1, 1)
    assert DRIVES["autoware"].steering_of(message) == Steering(0.1, 0.2, True)


@pytest.mark.parametrize("mode", range(7))
def test_the_gates_command_acts_only_in_the_modes_that_obey_it(mode):
    settings = ROAD.replace(applied_input="autoware")
    cars, is_engaged = Steady(settings), mode in (1, 3)
    wiring = Wiring(cars.follower, print)
    sent = {"mode": Fields(mode=mode), "applied": Fields(longitudinal=Fields(acceleration=-1.0))}
    for _ in range(40):
        for role, message in sent.items():
            wiring.receive(role, wiring.wires[role].source.convert(message, settings), cars.now)
        command = cars.step()
    assert (command.status is not Status.DISENGAGED) == is_engaged
    # The speed is steady, so braking that really acts means a descent.
    assert cars.follower.estimate.ego.bias == pytest.approx(float(is_engaged), abs=0.1)
    assert not cars.follower.health.counts[Fault.BAD_STAMP]


@pytest.mark.parametrize("name", ["autoware", "carla", "f1tenth", "radar", "traffic"])
def test_a_shipped_configuration_has_no_unknown_name(name):
    controller, _, remarks = load_configuration(name)
    assert (controller.takes_objects, remarks) == (True, [])


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"lead_input": "derived_objects"}, "derived_objects needs ego_input: odometry, got state"),
        ({"drive_topic": "/a b"}, "drive_topic: expected a name"),
        ({"lead_topic": "/cars/1"}, "lead_topic: expected a name"),
        ({"sensor_mount": [1, 2]}, "sensor_mount: expected 3 numbers"),
    ],
)
def test_a_bad_connection_is_refused_by_name(values, words):
    with pytest.raises(ValueError, match=words):
        ROAD.replace(**values)
