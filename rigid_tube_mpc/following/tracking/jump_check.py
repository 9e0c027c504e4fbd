"""Whether the range bears out a leap of the speed that no car could have made."""

from __future__ import annotations

import math

from ..lane.frames import Frame
from ..settings import ControllerSettings
from .sensor_noise import SensorNoise

_EVIDENCE_TIME = 1.0  # s over which the range is weighed
_LONGEST_GAP, _LONGEST_DOUBT = 0.5, 10.0  # s
_GATE, _CHANCE = 5.0, 2.0  # standard deviations
_STEADY_FRAMES = 2
_GOING_ON = 0.5  # of the leap: a speed that changes on by this much is a crash


class JumpCheck:
    """Takes the leap out of the speeds for as long as the range goes on as before it.

    error: what it took out of the last frame's speed, or 0.
    """

    def __init__(self) -> None:
        self.error = 0.0
        self._last: Frame | None = None
        self._steady_frames = 0
        self._jump = 0.0  # m/s
        self._claimed = self._unexplained = self._age = 0.0  # m, m, s

    @property
    def lasting_error(self) -> float:
        """The same, once it is more than a glitch."""
        return self.error * (self._age >= _EVIDENCE_TIME)

    def checked(self, frame: Frame, noise: SensorNoise, settings: ControllerSettings) -> Frame:
        """Return the next frame, mended if need be."""
        last, self._last, self.error = self._last, frame, 0.0
        seconds = frame.seconds_since(last) if last else 0.0
        if last is None or not 0 < seconds <= _LONGEST_GAP:
            self._jump, self._steady_frames = 0.0, 0
            return frame
        change, leap = frame.speed - last.speed, frame.leap_from(last)
        speed_gate = settings.jump_acceleration * seconds + _GATE * noise.rate.roughness
        is_leap = abs(change) > speed_gate
        range_gate = max(settings.jump_distance, _GATE * math.sqrt(2) * noise.range.roughness)
        is_steady = abs(change) <= speed_gate / 2 and abs(leap) <= range_gate
        was_steady = self._steady_frames >= _STEADY_FRAMES
        self._steady_frames = self._steady_frames + 1 if is_steady else 0
        if not self._jump:
            # The way back from a false frame is a leap too, and must be left as it is.
            if is_leap and was_steady and abs(leap) <= range_gate:
                self._jump, self._claimed, self._unexplained, self._age = change, 0.0, 0.0, 0.0
            return frame

        fading = math.exp(-seconds / _EVIDENCE_TIME)
        self._claimed = fading * self._claimed + self._jump * seconds
        self._unexplained = fading * self._unexplained - leap
        self._age += seconds
        # A slower lead is bad news, which noise alone must not explain away.
        chance = _CHANCE * noise.range.roughness * (self._jump < 0)
        is_false = self._unexplained * math.copysign(1, self._jump) > max(
            abs(self._claimed) / 2, chance
        )
        is_true = not is_false and abs(self._claimed) > _GATE * noise.range.deviation
        is_another = min(abs(leap), abs(leap + self._jump * seconds)) > range_gate
        has_changed = is_leap or abs(change / self._jump) > _GOING_ON
        if is_true or is_another or has_changed or self._age > _LONGEST_DOUBT:
            self._jump = 0.0
        self.error = self._jump if is_false else 0.0
        return frame._replace(speed=frame.speed - self.error)
