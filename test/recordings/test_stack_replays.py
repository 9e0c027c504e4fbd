"""Each shipped configuration drives a car through the wiring, and its bag is then replayed."""

import cmath
import functools
import json

import pytest
import stack_messages as stack
from carla_drive import Bridge, PedalCar
from proving_ground import FULL_SIZE, MODEL_SIZE, Ground, f1tenth_acceleration
from rosbags.rosbag2 import StoragePlugin, Writer
from stack_planners import SpeedLimit, carla_route

from rigid_tube_mpc.adapters.drives import DRIVES
from rigid_tube_mpc.adapters.wiring import Wiring
from rigid_tube_mpc.cli.main import main
from rigid_tube_mpc.files.parameter_file import shipped_folder
from rigid_tube_mpc.following import Follower
from rigid_tube_mpc.following.drive import DriveSetpoints
from rigid_tube_mpc.recordings import read_samples
from rigid_tube_mpc.simulation.configuration import load_configuration

START, TICK = 1_700_000_000 * 10**9, 50_000_000
SHORT = FULL_SIZE._replace(cut_in_at=5.0, stop_at=11.0, end=23.0)
# The lists, the course, the drive's lag and dead time, and the odometry's origin ahead of the axle.
STACKS = {
    "autoware": (stack.autoware, SHORT, (0.3, 0.15), 0.0),
    "tracked": (
        functools.partial(stack.autoware, kind="Tracked", prefix=""),
        SHORT,
        (0.3, 0.15),
        0,
    ),
    "carla": (stack.carla, SHORT, PedalCar()[2:], 1.4),
    "f1tenth": (stack.f1tenth, MODEL_SIZE, (0.0, 0.0), 0.0),
    "radar": (stack.radar, SHORT, (0.3, 0.1), 0.1),
}


def configuration(name, folder):
    text = (shipped_folder() / f"{name.replace('tracked', 'autoware')}.yaml").read_text("utf-8")
    if name == "tracked":
        text = text.replace("lead_input: autoware_predicted", "lead_input: autoware_tracked")
    (folder / "car.yaml").write_text(text + "    set_speed: 13.9\n" * (name == "radar"), "utf-8")
    return str(folder / "car.yaml")


class Drive:
    """Autoware's gate passes on 90% of a command, and a driver has the car from 2 to 3 s."""

    def __init__(self, name, settings):
        self.name, self.settings, self.sent, self.commands = name, settings, [], []
        self.objects, course, vehicle, self.origin = STACKS[name]
        self.ground, self.setpoints = Ground(course, *vehicle), DriveSetpoints(settings)
        self.wiring, self.now = Wiring(Follower(settings), self.publish), START
        self.bridge = Bridge()
        while self.ground.time < course.end:
            self.tick()

    def publish(self, command):
        self.commands.append(command)
        self.setpoint = self.setpoints.advance(command, self.wiring.follower.estimate.ego)
        fields = {"acceleration": command.acceleration, "status": command.status}
        message = stack.stamped("rigid_tube_mpc/AccelerationCommand", command.stamp, **fields)
        self.sent.append(("/acceleration_command", self.now, message))

    def send(self, role, message):
        source = self.wiring.wires[role].source
        assert source.type_name == message.__msgtype__
        self.sent.append((f"/{source.topic.lstrip('/')}", self.now, message))
        message = stack.serialised(message) if source.takes_bytes else message
        self.wiring.receive(role, source.convert(message, self.settings), self.now)

    def tick(self):
        ground, drive = self.ground, DRIVES.get(self.settings.drive_output)
        if drive:
            message = stack.make(drive.type_name)
            wheels = getattr(message, "lateral", None) or getattr(message, "drive", message)
            field = "steering_tire_angle" if hasattr(message, "lateral") else "steering_angle"
            setattr(wheels, field, ground.steering())
            self.send("steering", message)
        if self.settings.plan_input == "autoware" and (self.now - START) % (10 * TICK) == 0:
            self.send("plan", stack.trajectory(SpeedLimit(ground).points(), self.now))
        if self.settings.plan_input == "path" and self.now == START:
            self.send("plan", stack.path(carla_route(ground), self.now))
        origin = ground.axle + self.origin * cmath.exp(1j * ground.heading)
        self.send(
            "ego", stack.odometry(self.now, origin, ground.heading, ground.speed, ground.yaw_rate)
        )
        self.send("lead", self.objects(ground, self.now))
        out = drive and stack.make(drive.type_name)
        if drive:
            drive.fill(
                out, self.setpoint, self.wiring.follower.steering.steering, self.now, self.settings
            )
        acting = self.gated(out) if self.settings.applied_input == "autoware" else None
        if self.name == "carla":
            acting = self.bridge.acceleration(self.now, ground.speed, out), out.steering_angle
        for _ in range(10):
            acceleration, angle = acting or self.obeyed(out)
            ground.advance(TICK / 1e10, acceleration, angle)
        self.now += TICK

    def obeyed(self, out):
        if self.name == "f1tenth":
            return f1tenth_acceleration(
                out.drive.speed, self.ground.speed
            ), out.drive.steering_angle
        return self.commands[-1].acceleration, self.ground.steering()

    def gated(self, out):
        is_manual, gated = 2 < self.ground.time < 3, stack.make("autoware_control_msgs/Control")
        # The message has single precision.
        acceleration = round(0.9 * out.longitudinal.acceleration * 1024) / 1024
        gated.longitudinal.acceleration = acceleration
        self.send(
            "mode", stack.make("autoware_vehicle_msgs/ControlModeReport", mode=1 + 3 * is_manual)
        )
        self.send("applied", gated)
        return 0.0 if is_manual else acceleration, out.lateral.steering_tire_angle

    def record(self, path, without=()):
        store, topics = stack.types(), {}
        with Writer(path, version=8, storage_plugin=StoragePlugin.MCAP) as writer:
            for topic, now, message in (one for one in self.sent if one[0] not in without):
                if topic not in topics:
                    topics[topic] = writer.add_connection(
                        topic, message.__msgtype__, typestore=store
                    )
                writer.write(topics[topic], now, store.serialize_cdr(message, message.__msgtype__))
        return str(path)


@pytest.mark.parametrize("name", STACKS)
def test_a_stack_drives_well_and_its_bag_gives_the_same_commands(name, tmp_path, capsys):
    def replayed(bag):
        capsys.readouterr()
        assert main(["replay", bag, "--config", config, "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    config = configuration(name, tmp_path)
    settings = load_configuration(config).controller
    drive = Drive(name, settings)
    drive.ground.assert_well_driven(settings)
    report = replayed(bag := drive.record(tmp_path / "bag"))
    assert report["steps"] == report["compared_steps"] == len(drive.commands)
    assert (report["differing_steps"], report["largest_difference"]) == (0, 0)
    assert ("disengaged" in report["statuses"]) == (settings.applied_input == "autoware")
    hold = [event for event in report["events"] if event["kind"] == "hold"][-1]
    uuid = int.from_bytes(bytes([1] * 16), "big")
    assert hold["object_id"] == {"carla": 1, "f1tenth": 0}.get(name, uuid)
    assert hold["object_gap"] == pytest.approx(drive.ground.figures()["last_gap"], rel=0.15)
    if name == "autoware":
        learned = [
            one.disturbance.tolist() for one in drive.commands if one.disturbance is not None
        ]
        assert read_samples(bag, settings, {}, None).rows.tolist() == learned != []
        # Before our node is put in, a bag has neither its commands nor the remapped steering.
        ours = "/acceleration_command", settings.steering_topic
        shadow = replayed(drive.record(tmp_path / "theirs", without=ours))
        assert (shadow["acted"], shadow["statuses"]) == ("applied", report["statuses"])
