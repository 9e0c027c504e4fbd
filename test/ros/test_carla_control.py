"""CARLA's real Ackermann control, where it is installed, before a pedal car."""

import importlib.util
import sys

import numpy as np
import pytest
from carla_cars import CRUISES, START, TICK, Case, Road
from carla_drive import NODE, STOCK, AckermannControl, PedalCar, shipped
from ros_bench import CONFIG, messages, stamp_of, stamped
from stack_clients import real

pytestmark = pytest.mark.skipif(
    importlib.util.find_spec(NODE) is None,
    reason=f"{NODE} is not installed: it belongs to another project",
)
ROLE = "/carla/ego_vehicle"


class RealNode:
    """The node on a clock that waits for each of its cycles. `cycles` has what it said of each."""

    def __init__(self, bench, *arguments):
        self.bench, self.now, self.carla = bench, START, real("carla_msgs")
        self.drive_kind, self.pedals = real("ackermann_msgs").AckermannDrive, (0.0, 0.0)
        kind = real("carla_ackermann_msgs").EgoVehicleControlInfo
        self.cycles = bench.listen(kind, f"{ROLE}/ackermann_control/control_info")
        program = "env", "ROS_VERSION=2", sys.executable, "-m", f"{NODE}.{NODE}_node"
        bench.run([*program, "--ros-args", *arguments])
        inputs = [
            bench.publisher(self.drive_kind, f"{ROLE}/ackermann_cmd"),
            bench.publisher(self.carla.CarlaEgoVehicleStatus, f"{ROLE}/vehicle_status"),
        ]
        bench.until(lambda: all(one.get_subscription_count() for one in inputs))
        bench.until(self._wakes)

    def _wakes(self):
        self.now += TICK
        self.bench.tick(self.now)
        return self.bench.happens(lambda: self.cycles, 0.1)

    def cycle(self, speed):
        """As the bridge does, send the clock first. The node may then see the speed a tick late."""
        self.now += TICK
        self.bench.tick(self.now)
        status = self.carla.CarlaEgoVehicleStatus(velocity=speed)
        self.bench.publish(f"{ROLE}/vehicle_status", status)
        self.bench.until(lambda: self.now - stamp_of(self.cycles[-1]) < TICK / 2)
        output = self.cycles[-1].output
        self.pedals = self.pedals if output.hand_brake else (output.throttle, output.brake)
        return self.cycles[-1]


@pytest.mark.parametrize("is_stock", [True, False])
def test_the_stand_in_moves_the_pedals_as_the_real_node_does(bench, is_stock):
    node = RealNode(bench, *([] if is_stock else ["--params-file", CONFIG / "carla.yaml"]))
    ours, road = (
        AckermannControl(STOCK if is_stock else shipped()),
        Road(Case(0, 0.0, 0.0), PedalCar()),
    )
    parts, differences, pedals = (0, 2, 1.5, 0.5, 0, -0.4, -0.9, 1.2, -2, -6, 0, 1), [], []
    for acceleration in np.repeat(parts, 40).tolist():
        wanted = max(road.speed + acceleration / 2, 0.0)
        drive = node.drive_kind(speed=wanted, acceleration=float(acceleration))
        bench.publish(f"{ROLE}/ackermann_cmd", drive)
        seen = node.cycle(road.speed)  # it says which of the messages had come in time
        ours.cycle(node.now, seen.current.speed, seen.target.speed, seen.target.accel)
        differences.append(np.subtract(ours.pedals, node.pedals))
        pedals.append(node.pedals)
        road.advance(node.pedals)
    print(f"largest difference: {np.abs(differences).max():.2g}")
    assert np.abs(differences).max() < 1e-3
    assert np.max(pedals, axis=0).min() > 0.25


@pytest.mark.parametrize(
    "case",
    [
        CRUISES[0],
        Case(20, 13.9, 13.9, 35 + 139, sight=35),
        Case(30, 25.0, 26.0, 42.5, 25.0, 6.0),
    ],
    ids=["cruise", "a standing car", "a braking lead"],
)
def test_the_shipped_file_drives_through_the_real_node(bench, case):
    road = driven(bench, case, PedalCar(), "--params-file", CONFIG / "carla.yaml")
    if case in CRUISES:
        assert road.cruise_error < 0.3
    else:
        assert road.least_gap > 2
        assert road.speed == 0


def driven(bench, case, car, *arguments):
    inputs = {"ego_input": "state", "lead_input": "range", "plan_input": "none"}
    changes = {"set_speed": case.set_speed, "max_lateral_acceleration": 0.0, **inputs}
    bench.start("controller", "carla", **changes)
    node, road = RealNode(bench, *arguments), Road(case, car)

    def send():
        node.cycle(road.speed)
        lead = messages.LeadRange(absent=True)
        if road.gap <= case.sight:
            lead = messages.LeadRange(range=road.gap, range_rate=road.lead_speed - road.speed)
        bench.publish(f"{ROLE}/steering_cmd", node.drive_kind())
        ego = messages.VehicleState(velocity=road.speed)
        bench.publish(f"{ROLE}/odometry", stamped(ego, node.now))
        bench.publish(f"{ROLE}/objects", stamped(lead, node.now))

    bench.until(lambda: send() or bench.happens(lambda: bench.commands, 0.1))
    while road.time < case.seconds:
        send()
        bench.until(lambda: node.now - stamp_of(bench.commands[-1]) <= 2 * TICK)
        road.advance(node.pedals)
    print(f"cruise error {road.cruise_error:.3f} m/s, least gap {road.least_gap:.2f} m")
    return road
