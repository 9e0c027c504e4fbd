"""Each stack's side of the loop, with its real messages. The topics are those of its manual."""

import cmath
import importlib
import math

import numpy as np
import pytest
from carla_drive import Bridge, PedalCar
from proving_ground import FULL_SIZE, MODEL_SIZE, Ground, f1tenth_acceleration
from ros_bench import PATIENCE, SECOND, stamp_of, stamped
from stack_planners import SpeedLimit, carla_route

# isort: split
from geometry_msgs.msg import AccelStamped, Point32, Pose, PoseStamped
from nav_msgs.msg import Odometry, Path
from rclpy.qos import DurabilityPolicy, QoSProfile

START = 100 * SECOND
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def real(package):
    if importlib.util.find_spec(package) is None:
        pytest.skip(f"{package} is not installed: it belongs to another project")
    return importlib.import_module(f"{package}.msg")


def put(vector, value):
    vector.x, vector.y = value.real, value.imag


def put_pose(pose, centre, heading):
    put(pose.position, centre)
    pose.orientation.z, pose.orientation.w = math.sin(heading / 2), math.cos(heading / 2)


def uuid_of(car):
    return np.full(16, car.id, np.uint8)


class Client:
    """Runs on a /clock of its own, which waits for a command that is late."""

    course, vehicle, tick, origin = FULL_SIZE, (0.3, 0.1), SECOND // 50, 0.0
    drive_kind = None

    def __init__(self, bench, **course):
        self.bench, self.ground = bench, Ground(self.course._replace(**course), *self.vehicle)
        self.drives = bench.listen(self.drive_kind, self.drive_topic)
        self.now, self.steers = START, True

    def odometry(self, centre, heading, speed, yaw_rate=0.0):
        message = self.in_map(Odometry())
        put_pose(message.pose.pose, centre, heading)
        message.twist.twist.linear.x, message.twist.twist.angular.z = speed, yaw_rate
        return message

    def in_map(self, message):
        message.header.frame_id = "map"
        return stamped(message, self.now)

    def send(self):
        ground = self.ground
        self.bench.tick(self.now)
        origin = ground.axle + self.origin * cmath.exp(1j * ground.heading)
        ego = self.odometry(origin, ground.heading, ground.speed, ground.yaw_rate)
        self.bench.publish(self.ego_topic, ego)
        if (self.now - START) % self.list_interval == 0:
            self.bench.publish(self.lead_topic, self.objects(ground.cars()))
        if self.steers:
            self.steer(ground.steering())

    def run(self, until, period):
        bench, ground = self.bench, self.ground
        for _ in range(int(PATIENCE / 0.2)):
            if self.drives and bench.commands:
                break
            self.send()
            bench.happens(lambda: self.drives and bench.commands, 0.2)
        while ground.time < until:
            ground.advance(self.tick / SECOND, *self.acts(self.drives[-1]))
            self.now += self.tick
            self.send()
            # The steering's echo shows that the node has caught up with this tick.
            bench.happens(self._is_echoed, 1.0 if self.steers else 0.003)
            bench.until(lambda: self.now - stamp_of(bench.commands[-1]) < 1.3 * period)

    @property
    def tag(self):
        """A steering rate that tells one tick from the next."""
        return float(self.now // self.tick % 64)

    def _is_echoed(self):
        return self.steers and self.rate_in(self.drives[-1]) == self.tag


class Autoware(Client):
    ego_topic, lead_topic = (
        "/localization/kinematic_state",
        "/perception/object_recognition/objects",
    )
    drive_topic, list_interval = "/control/trajectory_follower/control_cmd", SECOND // 10
    vehicle, mode, gate_limit = (0.3, 0.14), 1, math.inf

    def __init__(self, bench, **course):
        self.perception, self.states = (
            real("autoware_perception_msgs"),
            real("autoware_vehicle_msgs"),
        )
        self.drive_kind = real("autoware_control_msgs").Control
        self.planning = real("autoware_planning_msgs")
        self.gate = bench.publisher(self.drive_kind, "/control/command/control_cmd", LATCHED)
        super().__init__(bench, **course)
        self.planner = SpeedLimit(self.ground)

    def send(self):
        if self.planner and (self.now - START) % self.list_interval == 0:
            message = self.in_map(self.planning.Trajectory())
            for place, speed in self.planner.points():
                message.points.append(
                    self.planning.TrajectoryPoint(longitudinal_velocity_mps=speed)
                )
                put(message.points[-1].pose.position, place)
            self.bench.publish("/planning/trajectory", message)
        super().send()

    def steer(self, angle):
        message = self.drive_kind()
        message.lateral.steering_tire_angle, message.longitudinal.acceleration = angle, 9.0
        message.lateral.steering_tire_rotation_rate = self.tag
        self.bench.publish("/control/trajectory_follower/steering_cmd", message)

    def rate_in(self, drive):
        return drive.lateral.steering_tire_rotation_rate

    def objects(self, cars):
        found = []
        for car in cars:
            one = self.perception.PredictedObject()
            state = one.kinematics
            state.predicted_paths = [self.perception.PredictedPath(path=[Pose()] * 3)]
            self.describe(
                one, state.initial_pose_with_covariance, state.initial_twist_with_covariance, car
            )
            found.append(one)
        return self.in_map(self.perception.PredictedObjects(objects=found))

    def describe(self, one, pose, twist, car):
        one.object_id.uuid, course = uuid_of(car), self.course
        one.classification = [self.perception.ObjectClassification(label=1, probability=1.0)]
        put_pose(pose.pose, car.centre, car.heading)
        put(twist.twist.linear, car.velocity * cmath.exp(-1j * car.heading))
        put(one.shape.dimensions, complex(course.length, course.width))

    def acts(self, drive):
        acceleration = min(drive.longitudinal.acceleration, self.gate_limit)
        gated = self.drive_kind(stamp=drive.stamp)
        gated.longitudinal.acceleration = acceleration
        self.gate.publish(gated)
        self.bench.publish(
            "/vehicle/status/control_mode", self.states.ControlModeReport(mode=self.mode)
        )
        return acceleration if self.mode == 1 else 0.0, drive.lateral.steering_tire_angle


class AutowareTracker(Autoware):
    """The tracker's own list, here with polygons."""

    def objects(self, cars):
        found = []
        for car in cars:
            one = self.perception.TrackedObject()
            state = one.kinematics
            self.describe(one, state.pose_with_covariance, state.twist_with_covariance, car)
            x, y = one.shape.dimensions.x / 2, one.shape.dimensions.y / 2
            one.shape = self.perception.Shape(type=self.perception.Shape.POLYGON)
            corners = (x, 0.0), (x / 2, y), (-x, y), (-x, -y), (x / 2, -y)
            one.shape.footprint.points = [Point32(x=a, y=b) for a, b in corners]
            found.append(one)
        return self.in_map(self.perception.TrackedObjects(objects=found))


class Carla(Client):
    ego_topic, lead_topic = "/carla/ego_vehicle/odometry", "/carla/ego_vehicle/objects"
    drive_topic, list_interval = "/carla/ego_vehicle/ackermann_cmd", SECOND // 20
    vehicle, tick, origin = PedalCar()[2:], SECOND // 20, 1.4

    def __init__(self, bench, **course):
        self.derived, self.drive_kind = (
            real("derived_object_msgs"),
            real("ackermann_msgs").AckermannDrive,
        )
        super().__init__(bench, **course)
        self.bridge, route = Bridge(), self.in_map(Path())
        for place in carla_route(self.ground):
            route.poses.append(PoseStamped())
            put(route.poses[-1].pose.position, place)
        # It is sent once, before the controller has started.
        bench.publisher(Path, "/carla/ego_vehicle/waypoints", LATCHED).publish(route)

    def steer(self, angle):
        message = self.drive_kind(
            steering_angle=angle, steering_angle_velocity=self.tag, speed=50.0
        )
        self.bench.publish("/carla/ego_vehicle/steering_cmd", message)

    def rate_in(self, drive):
        return drive.steering_angle_velocity

    def objects(self, cars):
        ground, found = self.ground, []
        direction = cmath.exp(1j * ground.heading)
        itself = 99, ground.axle + self.origin * direction, ground.speed * direction, ground.heading
        for name, centre, velocity, heading in (*cars, itself):
            one = self.in_map(self.derived.Object(id=name))
            put_pose(one.pose, centre, heading)
            put(one.twist.linear, velocity)
            one.shape.type, one.shape.dimensions = 1, [self.course.length, self.course.width, 1.5]
            found.append(one)
        return self.in_map(self.derived.ObjectArray(objects=found))

    def acts(self, drive):
        acceleration = self.bridge.acceleration(self.now, self.ground.speed, drive)
        return acceleration, drive.steering_angle


class F1tenth(Client):
    ego_topic, lead_topic, drive_topic = "/ego_racecar/odom", "/ego_racecar/opp_odom", "/drive"
    course, vehicle, tick, list_interval = MODEL_SIZE, (0.0, 0.02), SECOND // 250, SECOND // 250

    def __init__(self, bench, **course):
        self.drive_kind = real("ackermann_msgs").AckermannDriveStamped
        super().__init__(bench, **course)

    def steer(self, angle):
        message = self.drive_kind()
        message.drive.steering_angle, message.drive.speed = angle, 7.0
        message.drive.steering_angle_velocity = self.tag
        self.bench.publish("/steering_cmd", message)

    def rate_in(self, drive):
        return drive.drive.steering_angle_velocity

    def objects(self, cars):
        (car,) = cars
        axle = car.centre - 0.16 * cmath.exp(1j * car.heading)
        return self.odometry(axle, car.heading, abs(car.velocity))

    def acts(self, drive):
        return f1tenth_acceleration(
            drive.drive.speed, self.ground.speed
        ), drive.drive.steering_angle


class Radar(Client):
    """Noisy tracks from a radar in the bumper. The car steers by itself."""

    ego_topic, lead_topic, drive_topic = "odom", "radar/tracks", "cmd_accel"
    drive_kind, list_interval, origin = AccelStamped, 3 * SECOND // 50, 0.1

    def __init__(self, bench, **course):
        self.radar, self.rng = real("radar_msgs"), np.random.default_rng(0)
        super().__init__(bench, **course)
        self.steers = False

    def objects(self, cars):
        ground, tracks = self.ground, []
        for car in cars:
            to_ego = cmath.exp(-1j * ground.heading)
            place = (car.centre - ground.axle) * to_ego
            velocity = car.velocity * to_ego - ground.speed - 1j * ground.yaw_rate * place
            place -= self.course.front
            if abs(cmath.phase(place)) < 1:
                track = self.radar.RadarTrack()
                track.uuid.uuid = uuid_of(car)
                put(track.position, place + complex(*self.rng.normal(0, (0.12, 0.2))))
                put(track.velocity, velocity + complex(*self.rng.normal(0, (0.06, 0.2))))
                put(track.size, complex(self.course.length, self.course.width))
                tracks.append(track)
        return stamped(self.radar.RadarTracks(tracks=tracks), self.now)

    def acts(self, drive):
        return drive.accel.linear.x, self.ground.steering()
