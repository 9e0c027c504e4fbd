"""A car that steers among others, in the plane. It shares no code with the package's simulator."""

import cmath
import math
from collections import deque
from typing import NamedTuple

import numpy as np


class Course(NamedTuple):
    """A left bend. A car drives close ahead in the outer lane, cuts in, and stops."""

    speed: float = 13.9
    radius: float = 120.0
    lane: float = 3.5
    length: float = 4.6
    width: float = 1.8
    wheelbase: float = 2.8
    front: float = 3.8  # of the rear axle
    cut_in_gap: float = 16.0
    cut_in_at: float = 10.0
    cut_in_time: float = 3.0
    stop_at: float = 20.0
    braking: float = 2.5
    end: float = 35.0
    has_other_cars: bool = True


FULL_SIZE = Course()
MODEL_SIZE = Course(3.0, 4.0, 0.7, 0.58, 0.31, 0.33, 0.45, 1.4, 4.0, 1.2, 9.0, 3.0, 13.0, False)


class Seen(NamedTuple):
    """A car's centre and velocity, as x + iy in the map."""

    id: int
    centre: complex
    velocity: complex
    heading: float


class Ground:
    """The ego's rear axle is at `axle`. `drive(speed)` gives the acceleration that is asked for."""

    def __init__(self, course, lag=0.3, dead_time=0.1):
        self.course, self.lag, self.dead_time = course, lag, dead_time
        self._stations = np.linspace(-2, course.end + 10, 20_000) * course.speed
        easing = (self._stations / course.speed - 1.5) / 2
        self._headings = np.cumsum(np.clip(easing, 0, 1)) / course.radius * self._spacing + 2.0
        self._points = np.cumsum(np.exp(1j * self._headings)) * self._spacing + (8e4 - 3e4j)
        self.time = self.station = self.acceleration = self.yaw_rate = 0.0
        self.axle, self.heading, self.speed = self._point(0, 0), self._heading(0), course.speed
        self._asked, self.rows = deque([(-math.inf, 0.0)]), []

    @property
    def _spacing(self):
        return self._stations[1] - self._stations[0]

    def _heading(self, station):
        return float(np.interp(station, self._stations, self._headings))

    def _point(self, station, offset):
        centre = complex(np.interp(station, self._stations, self._points))
        return centre + 1j * offset * cmath.exp(1j * self._heading(station))

    def lane(self, station):
        """Return the centre of our lane."""
        return self._point(station, 0)

    def _lanes(self, time):
        """Return each car's centre, along the road and to the left of it. The first cuts in."""
        c = self.course
        braked = min(max(time - c.stop_at, 0), c.speed / c.braking)
        travel = c.speed * (min(time, c.stop_at) + braked) - c.braking * braked**2 / 2
        share = min(max((time - c.cut_in_at) / c.cut_in_time, 0), 1)
        offset = -c.lane * (1 - share**2 * (3 - 2 * share))
        cars = [(c.front + c.cut_in_gap + c.length / 2 + travel, offset)]
        if c.has_other_cars:
            cars.append((c.speed * (3 + time / 2), c.lane))  # slower, and passed in the bend
            cars.append((c.speed * 8, -1.9 * c.lane))  # parked
            cars.append((c.speed * (18 - time), 2 * c.lane))  # oncoming
        return cars

    def cars(self):
        seen, moment = [], 0.02
        around = self._lanes(self.time - moment), self._lanes(self.time + moment)
        for name, (now, before, after) in enumerate(
            zip(self._lanes(self.time), *around, strict=True), 1
        ):
            velocity = (self._point(*after) - self._point(*before)) / (2 * moment)
            heading = cmath.phase(velocity) if abs(velocity) > 0.1 else self._heading(now[0])
            seen.append(Seen(name, self._point(*now), velocity, heading))
        return seen

    def steering(self):
        """Return the wheel angle of a pure pursuit of the lane's centre."""
        reach = 2 * self.course.wheelbase + 0.2 * self.speed
        aim = (self._point(self.station + reach, 0) - self.axle) * cmath.exp(-1j * self.heading)
        return math.atan(2 * self.course.wheelbase * aim.imag / abs(aim) ** 2)

    def advance(self, seconds, acceleration, steering):
        c, asked = self.course, self._asked
        asked.append((self.time + self.dead_time, acceleration))
        while len(asked) > 1 and asked[1][0] <= self.time + 1e-9:
            asked.popleft()
        share = -math.expm1(-seconds / self.lag) if self.lag else 1.0
        self.acceleration += share * (asked[0][1] - self.acceleration)
        before, self.speed = self.speed, max(self.speed + self.acceleration * seconds, 0.0)
        travel, curvature = (before + self.speed) / 2 * seconds, math.tan(steering) / c.wheelbase
        self.axle += travel * cmath.exp(1j * (self.heading + travel * curvature / 2))
        self.heading += travel * curvature
        self.time, self.yaw_rate = self.time + seconds, self.speed * curvature
        off = (self.axle - self._point(self.station, 0)) * cmath.exp(
            -1j * self._heading(self.station)
        )
        self.station += off.real
        gap = self._lanes(self.time)[0][0] - c.length / 2 - self.station - c.front
        self.rows.append((self.time, self.speed, (self.speed - before) / seconds, gap, off.imag))

    def figures(self):
        time, speed, acceleration, gap, off = np.array(self.rows).T
        c = self.course
        is_slowed = (time > c.cut_in_at) & (acceleration < -0.1)
        return {
            "speed_lost_beside": c.speed - speed[time < c.cut_in_at].min(),
            "cut_in_share": (time[is_slowed.argmax()] - c.cut_in_at) / c.cut_in_time,
            "least_gap": gap.min(),
            "last_gap": gap[-1],
            "last_speed": speed[-1],
            "hardest_braking": acceleration.min(),
            "off_lane": np.abs(off).max(),
        }

    def assert_well_driven(self, settings):
        c, figures = self.course, self.figures()
        print({name: round(float(value), 3) for name, value in figures.items()})
        assert figures["speed_lost_beside"] < 0.02 * c.speed
        assert 0 < figures["cut_in_share"] < 0.8
        assert figures["least_gap"] > 0.8 * settings.standstill_gap
        assert figures["last_gap"] < settings.standstill_gap + settings.hold_margin
        assert figures["last_speed"] < 1e-3
        assert figures["off_lane"] < 0.1 * c.lane


def f1tenth_acceleration(wanted, speed):
    """The gym's speed loop, which reads nothing but the speed."""
    gain = (4.755 if wanted > speed else 19.02) if speed > 0 else 0.951
    return min(max(gain * (wanted - speed), -9.51), 9.51)
