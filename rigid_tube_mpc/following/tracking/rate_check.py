"""Whether a sensor's range bears out its range rate, and the speed from the range if not."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from ..lane.frames import Frame
from ..settings import ControllerSettings

# A real camera's range drifts against its rate by less. That is left to the filter of the place.
_PLAIN_ERROR, _PLAIN_ERROR_PER_GAP = 3.0, 0.05  # m/s, and m/s per m
_STILL_WRONG = 0.5  # of that: enough to keep up the distrust
_PLAIN_LEAP = 4.0  # standard deviations of the range
# A sensor may take half a second to slide to a new target. A wrong rate goes on making leaps.
_LEAPS_IN_A_ROW, _LEAST_LEAP_TIME = 4, 0.25  # s
# A wrong sign or frame shows only now and then, so the distrust outlasts what has shown.
_DISTRUST_PER_ERROR = 4.0  # s per s
_SHORTEST_DISTRUST, _LONGEST_DISTRUST = 3.0, 60.0  # s
_LONGEST_GAP = 1.0  # s between two frames: over a longer one, manoeuvres would pass for errors
_WINDOW_PER_NOISE = 2.0  # s per √m of the range's noise
_SHORTEST_WINDOW, _LONGEST_WINDOW = 0.3, 1.5  # s
_STEP = 5.0  # standard deviations: such a step between two frames is another target


class RateCheck:
    """Adds up the range's changes that the rate does not explain.

    error: by how much the rate was too high when that last showed, or 0 while it is believed.
    """

    def __init__(self) -> None:
        self.error = self._leap = self._leap_time = self._distrust = 0.0
        self._in_a_row = 0
        self._frames: deque[Frame] = deque()

    def checked(self, frame: Frame, range_noise: float, settings: ControllerSettings) -> Frame:
        """Return the next frame, with the range's speed if its own is not to be believed."""
        frames = self._frames
        if frames and 0 < frame.seconds_since(frames[-1]) <= _LONGEST_GAP:
            plain = _PLAIN_ERROR * settings.speed_scale + _PLAIN_ERROR_PER_GAP * abs(frame.gap)
            plain *= _STILL_WRONG if self.error else 1.0
            self._distrust = max(self._distrust - frame.seconds_since(frames[-1]), 0.0)
            self._add_leap(frames[-1], frame, range_noise, plain)
        else:
            frames.clear()
            self._leap = self._leap_time = self._in_a_row = 0
        frames.append(frame)
        window = _WINDOW_PER_NOISE * math.sqrt(range_noise)
        window = min(max(window, _SHORTEST_WINDOW), _LONGEST_WINDOW)
        while len(frames) > 2 and frame.seconds_since(frames[1]) >= window:
            frames.popleft()
        if not self._distrust:
            self.error = 0.0
            return frame
        if len(frames) == 1:
            return frame._replace(speed=frame.speed - max(self.error, 0.0), acceleration=0.0)
        step = max(settings.jump_distance, _STEP * range_noise)
        return frame._replace(speed=self._speed_by_range(step), acceleration=0.0)

    def _add_leap(self, last: Frame, frame: Frame, noise: float, plain_error: float) -> None:
        self._leap += frame.leap_from(last)
        self._leap_time += frame.seconds_since(last)
        plain_leap = max(_PLAIN_LEAP * noise, plain_error * _LEAST_LEAP_TIME)
        if self._leap_time < _LEAST_LEAP_TIME - 1e-9:
            return
        if abs(self._leap) > plain_leap:
            way = 1 if self._leap > 0 else -1
            self._in_a_row = way + self._in_a_row * (way * self._in_a_row > 0)
            if abs(self._in_a_row) >= _LEAPS_IN_A_ROW:
                self.error = -self._leap / self._leap_time
                longer = self._distrust + _DISTRUST_PER_ERROR * self._leap_time
                self._distrust = min(max(longer, _SHORTEST_DISTRUST), _LONGEST_DISTRUST)
        elif self._leap_time * plain_error >= plain_leap - 1e-9:
            self._in_a_row = 0
        else:
            return
        self._leap = self._leap_time = 0.0

    def _speed_by_range(self, step: float) -> float:
        """Return the slope of a line through the last places, leaving out any `step` in them."""
        points = [(one.seconds_since(self._frames[0]), one.place) for one in self._frames]
        seconds, places = np.diff(points, axis=0).T
        speeds = places / seconds
        middle = np.sort(speeds)[(len(speeds) - 1) // 2]
        # These weights on the differences give the least-squares line.
        index = np.arange(len(speeds))
        weights = (index + 1) * (len(speeds) - index) * (abs(speeds - middle) * seconds <= step)
        return float(weights.dot(places) / weights.dot(seconds))
