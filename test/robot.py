"""A small robot between walls that speaks only standard messages, apart from our simulator."""

import cmath
import math
from collections import defaultdict

import numpy as np
from rosbags.rosbag2 import Writer
from scipy.spatial.transform import Rotation
from stack_messages import make, odometry, put, stamped, types

from rigid_tube_mpc.adapters.wiring import Wiring, converted
from rigid_tube_mpc.following import Follower
from rigid_tube_mpc.simulation.configuration import load_configuration

NAV2 = load_configuration("nav2").controller
START, TICK = 100 * 10**9, 0.025
FRONT = NAV2.ego_front_offset
# Roll, pitch and yaw.
MOUNTS = {"forwards": (0, 0, 0), "backwards": (0, 0, math.pi), "upside_down": (math.pi, 0, 0.7)}
# Where `odom` lies in the true map.
ODOM_PLACE, ODOM_TURN = 7 - 3j, 2.1
TOPICS = {"ego": "/odom", "lead": "/scan", "plan": "/plan", "tf": "/tf", "tf_static": "/tf_static"}


class Hall:
    """Straight, a bend to the left, one to the right, and straight on."""

    def __init__(self, half_width=0.5, radius=1.5):
        self.stations = np.arange(-2, 40, 0.05)
        bends = np.select([self.stations < 4, self.stations < 6.5, self.stations < 9], [0, 1, -1])
        self.tangents = np.exp(1j * np.cumsum(bends / radius * 0.05))
        self.points = np.cumsum(self.tangents * 0.05) - 2.05
        aside = 1j * half_width * self.tangents
        self.walls = [(self.points + side)[:400:4] for side in (aside, -aside) if half_width]

    def at(self, station, offset=0.0):
        tangent = np.interp(station, self.stations, self.tangents)
        return np.interp(station, self.stations, self.points) + 1j * offset * tangent

    def station_of(self, point):
        index = np.abs(self.points - point).argmin()
        return self.stations[index] + ((point - self.points[index]) / self.tangents[index]).real

    def box(self, rear, offset=0.0, length=0.3, width=0.3):
        corners = (0, -1), (length, -1), (length, 1), (0, 1), (0, -1)
        return np.array([self.at(rear + a, offset + b * width / 2) for a, b in corners])


def cast(origin, directions, outlines):
    if not outlines:
        return np.full(len(directions), math.inf)
    a = (np.concatenate([one[:-1] for one in outlines]) - origin) / directions[:, None]
    b = (np.concatenate([one[1:] for one in outlines]) - origin) / directions[:, None]
    with np.errstate(all="ignore"):
        along = a.real + (b.real - a.real) * a.imag / (a.imag - b.imag)
    return np.where((a.imag * b.imag <= 0) & (along > 0), along, math.inf).min(axis=1)


def framed(message, frame):
    message.header.frame_id = frame
    return message


def tf(now, parent, child, place, angles):
    link = framed(stamped("geometry_msgs/TransformStamped", now, child_frame_id=child), parent)
    put(link.transform.translation, place)
    q = link.transform.rotation
    q.x, q.y, q.z, q.w = Rotation.from_euler("xyz", angles).as_quat().tolist()
    return make("tf2_msgs/TFMessage", transforms=[link])


def serialised(message):
    return bytes(types().serialize_cdr(message, message.__msgtype__))


def write_robot_bag(path, robot, topics=TOPICS, clock_offset=0):
    with Writer(path, version=8) as writer:
        connections = {}
        for now, role, message in robot.sent:
            if role in topics.keys() - connections.keys():
                kind = message.__msgtype__
                connections[role] = writer.add_connection(topics[role], kind, typestore=types())
            if role in topics:
                writer.write(connections[role], now + clock_offset, serialised(message))


class Robot:
    """A differential drive, with pure pursuit along the hall as its own controller.

    These attributes may be changed on the way:
    things(t): the outlines that are there besides the walls.
    asks: a twist in place of the pursuit's, or "nothing".
    spoil(ranges): changes a scan in place.
    silent: the roles that are not sent.
    map_error: what its localiser is off by.
    """

    def __init__(self, hall=None, things=lambda t: [], mount="backwards", speed=0.7, **changes):
        self.hall, self.things, self.cruise, self.mount = (
            hall or Hall(),
            things,
            speed,
            MOUNTS[mount],
        )
        self.settings, self.rng = NAV2.replace(**changes), np.random.default_rng(0)
        self.asks, self.spoil, self.silent, self.map_error = None, lambda ranges: None, set(), 0j
        self.place, self.heading, self.speed, self.turn, self.ticks = 0j, 0.0, 0.0, 0.0, 0
        self.request = self.twist = 0.0, 0.0
        self.sent, self.faults, self._rows, self._wiring = [], {}, defaultdict(list), None

    @property
    def time(self):
        return self.ticks * TICK

    @property
    def now(self):
        return START + self.ticks * round(TICK * 1e9)

    @property
    def front(self):
        return self.hall.station_of(self.place) + FRONT

    def messages(self):
        """Return what is published at this tick, by role."""
        now, every = self.now, lambda seconds: self.ticks % round(seconds / TICK) == 0
        found = {}
        if not self.ticks:
            found["tf_static"] = tf(0, "base_footprint", "laser", -0.1 + 0.05j, self.mount)
        if every(0.1):
            found["tf"] = tf(now, "map", "odom", ODOM_PLACE + self.map_error, (0, 0, ODOM_TURN))
            found["lead"] = self._scan()
        if every(1) and self.settings.plan_input == "path":
            found["plan"] = self._path()
        if every(0.05) and self.asks != "nothing":
            self.request = self.asks or self._pursuit()
            found["steering"] = twist = make("geometry_msgs/Twist")
            twist.linear.x, twist.angular.z = self.request
        place = (self.place - ODOM_PLACE) * cmath.exp(-1j * ODOM_TURN)
        found["ego"] = framed(
            odometry(now, place, self.heading - ODOM_TURN, self.speed, self.turn), "odom"
        )
        found["ego"].child_frame_id = "base_footprint"
        return {role: message for role, message in found.items() if role not in self.silent}

    def advance(self):
        """Follow `twist` through a speed loop, within the base's own acceleration."""
        self.speed += TICK * np.clip((self.twist[0] - self.speed) / 0.15, -2.5, 1.0).item()
        self.turn += TICK * (self.twist[1] - self.turn) / 0.1
        self.place += cmath.rect(self.speed * TICK, self.heading + self.turn * TICK / 2)
        self.heading += self.turn * TICK
        self.ticks += 1

    def until(self, end):
        """Drive under a follower of its own, and return the record so far."""
        if self._wiring is None:
            self.follower = Follower(self.settings)
            self._wiring = Wiring(self.follower, self._note, self._pass_on)
        wiring = self._wiring
        while self.time < end - 1e-9:
            for role, message in self.messages().items():
                if role in wiring.wires:
                    self.sent.append((self.now, role, message))
                    source = wiring.wires[role].source
                    given = serialised(message) if source.takes_bytes else message
                    item = converted(lambda s=source, g=given: s.convert(g, self.settings))
                    wiring.receive(role, item, self.now)
            wiring.step(self.now)
            self.advance()
        return {name: np.array(values) for name, values in self._rows.items()}

    def _pass_on(self):
        if self.follower.governor.twist:
            self.twist = self.follower.governor.twist[::2]

    def _note(self, command):
        self._pass_on()
        estimate = self.follower.estimate
        lead = estimate.lead if estimate else None
        self.faults |= {
            fault.value: text for fault, text in self.follower.health.take_news().items()
        }
        row = {"time": self.time, "front": self.front, "speed": self.speed, "heading": self.heading}
        row |= {"request": self.request, "twist": self.twist, "command": command.acceleration}
        row |= {"status": command.status.label, "beliefs": " ".join(self.follower.beliefs)}
        row |= {
            "gap": lead.gap if lead else math.nan,
            "lead_speed": lead.speed if lead else math.nan,
        }
        for name, value in row.items():
            self._rows[name].append(value)

    def _pursuit(self):
        goal = (self.hall.at(self.front + 0.2) - self.place) * cmath.exp(-1j * self.heading)
        return self.cruise, float(self.cruise * 2 * goal.imag / abs(goal) ** 2)

    def _scan(self):
        angles, facing = np.radians(np.arange(-180, 180)), cmath.exp(1j * self.heading)
        beams = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
        directions = Rotation.from_euler("xyz", self.mount).apply(beams) @ (1, 1j, 0) * facing
        outlines = [*self.hall.walls, *self.things(self.time)]
        ranges = cast(self.place + (-0.1 + 0.05j) * facing, directions, outlines)
        ranges = np.where(ranges < 8, ranges + 0.01 * self.rng.standard_normal(360), math.inf)
        self.spoil(ranges)
        limits = {"range_min": 0.1, "range_max": 8.0, "ranges": ranges.astype("f")}
        layout = {"angle_min": -math.pi, "angle_increment": math.radians(1)}
        return framed(stamped("sensor_msgs/LaserScan", self.now, **layout, **limits), "laser")

    def _path(self):
        path = stamped("nav_msgs/Path", self.now)
        for station in np.arange(self.front - 0.5, self.front + 9, 0.1):
            path.poses.append(stamped("geometry_msgs/PoseStamped", self.now))
            put(path.poses[-1].pose.position, self.hall.at(station))
        return path
