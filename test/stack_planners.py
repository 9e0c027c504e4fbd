"""What Autoware's and CARLA's planners send on a `Ground`, as plain values."""

import math

import numpy as np
import pytest

# From 5 m behind to 200 m ahead, and denser near the car.
_AROUND = np.r_[-5:0:2.5, 0:8:0.5, 8:40:2.0, 40:201:8.0]
_CRAWL, _SPEEDING_UP, _BRAKING = 0.25, 0.5, 1.0


def carla_route(ground):
    """Return the places of a whole route, every metre."""
    return [ground.lane(s) for s in np.arange(0, (ground.course.end + 8) * ground.course.speed)]


class SpeedLimit:
    """A trajectory that leaves the speed to us."""

    def __init__(self, ground):
        self.ground = ground

    def points(self):
        stations = self.ground.station + _AROUND
        stations = stations[stations < (self.ground.course.end + 9) * self.ground.course.speed]
        return [(self.ground.lane(station), 40.0) for station in stations]


class LightAndGoal:
    """A smoothed trajectory, which goes on from its own last output and ends at the goal.

    At rest it begins with a crawl. The goal is only its last point, whose speed is not 0.
    """

    def __init__(self, ground, line=40.0, green=14.0, goal=65.0):
        self.ground, self.line, self.green, self.goal = ground, line, green, goal
        self._last = [0.0], [ground.speed]

    def points(self):
        ground, here = self.ground, self.ground.station
        stop = self.line if ground.time < self.green else math.inf
        stations = np.union1d(here + _AROUND, [self.line, self.goal])
        stations = stations[(stations >= here - 5) & (stations <= self.goal)]
        start = np.interp(here, *self._last)
        start = max(start, _CRAWL) if ground.speed < _CRAWL / 2 else start
        rising = np.sqrt(start**2 + 2 * _SPEEDING_UP * np.maximum(stations - here, 0))
        falling = np.sqrt(2 * _BRAKING * np.maximum(stop - stations, 0))
        speeds = np.minimum(np.minimum(rising, falling), ground.course.speed)
        self._last = stations, speeds
        return [(ground.lane(s), float(v)) for s, v in zip(stations, speeds, strict=True)]

    def assert_obeyed(self):
        time, speed, acceleration = np.array(self.ground.rows).T[:3]
        station = self.ground.station - np.cumsum((speed * np.diff(time, prepend=0))[::-1])[::-1]
        since = time - self.green
        moved = station[since < 5][-1] - station[since < 0][-1]
        planned = math.sqrt(_CRAWL**2 + 2 * _SPEEDING_UP * moved)
        figures = {
            "before_the_line": self.line - station[since < 0].max(),
            "start": since[(since > 0) & (speed > 0.1)][0],
            "speed_after_5_s": speed[since < 5][-1],
            "before_the_goal": self.goal - self.ground.station,
            "hardest_braking": -acceleration.min(),
        }
        print({name: round(float(value), 2) for name, value in figures.items()})
        assert 0 <= figures["before_the_line"] < 0.5
        assert speed[(since > -1) & (since < 0)].max() == speed[-1] == 0
        assert figures["start"] < 1.5
        assert figures["speed_after_5_s"] == pytest.approx(planned, abs=0.25)
        assert moved > 3
        assert 0 <= figures["before_the_goal"] < 0.5
        assert figures["hardest_braking"] < 1.6
