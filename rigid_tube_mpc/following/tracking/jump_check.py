"""Whether the range bears out a leap of the speed that no car could have made."""

from __future__ import annotations

import math

from ..lane.frames import Frame
from ..settings import ControllerSettings
from .sensor_noise import SensorNoise

_EVIDENCE_TIME = 1.0  # s over which the range is weighed
_LONGEST_GAP, _LONGEST_DOUBT = 0.5, 10.0  # s
_GATE = 5.0  # standard deviations
_GOING_ON = 0.5  # of the leap: a speed that changes on by this much is a crash


class JumpCheck:
    """Takes the leap out of the speeds for as long as the range goes on as before it.

    error: what it took out of the last frame's speed, or 0.
    """

    def __init__(self) -> None:
        self.error = 0.0
        self._last: Frame | None = None
        self._jump = self._claimed = self._unexplained = self._age = 0.0  # m/s, m, m, s

    @property
    def lasting_error(self) -> float:
        """The same, once it is more than a glitch."""
        return self.error * (self._age >= _EVIDENCE_TIME)

    def checked(self, frame: Frame, noise: SensorNoise, settings: ControllerSettings) -> Frame:
        """Return the next frame, mended if need be."""
        last, self._last, self.error = self._last, frame, 0.0
        seconds = frame.seconds_since(last) if last else 0.0
        if last is None or not 0 < seconds <= _LONGEST_GAP:
            self._jump = 0.0
            return frame
        change, leap = frame.speed - last.speed, frame.leap_from(last)
        is_leap = abs(change) > settings.jump_acceleration * seconds + _GATE * noise.rate.roughness
        range_gate = max(settings.jump_distance, _GATE * math.sqrt(2) * noise.range.roughness)
        if not self._jump:
            if is_leap and abs(leap) <= range_gate:
                self._jump, self._claimed, self._unexplained = change, change * seconds / 2, -leap
                self._age = 0.0
            return frame

        fading = math.exp(-seconds / _EVIDENCE_TIME)
        self._claimed = fading * self._claimed + self._jump * seconds
        self._unexplained = fading * self._unexplained - leap
        self._age += seconds
        is_false = self._unexplained / self._claimed > 0.5
        is_true = not is_false and abs(self._claimed) > _GATE * noise.range.deviation
        is_another = min(abs(leap), abs(leap + self._jump * seconds)) > range_gate
        has_changed = is_leap or abs(change / self._jump) > _GOING_ON
        if is_true or is_another or has_changed or self._age > _LONGEST_DOUBT:
            self._jump = 0.0
        self.error = self._jump if is_false else 0.0
        return frame._replace(speed=frame.speed - self.error)
