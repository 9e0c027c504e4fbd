"""A stand-in for CARLA's carla_ackermann_control on a level road, and a car with pedals.

test/ros/test_carla_control.py compares the stand-in with the real node, where that is installed.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from rigid_tube_mpc.files.parameter_file import read_sections, shipped_folder

NODE = "carla_ackermann_control"
CYCLE = 0.05  # s
STOCK = {"speed_Kp": 0.05, "speed_Kd": 0.5, "accel_Kp": 0.05, "accel_Kd": 0.05, "min_accel": 1.0}
_MASS = 1500.0  # kg
_ENGINE_BRAKING = 500 / _MASS  # m/s²
_FULL_PEDAL, _FULL_STOP = 3.0, -8.0  # m/s²
_GENTLE_CYCLES = 5  # of a gentle command, before the speed takes over


def shipped() -> dict[str, float]:
    """Return the node's settings in config/carla.yaml."""
    sections = read_sections(shipped_folder() / "carla.yaml")
    return next(section.values for section in sections if section.node == NODE)


def _within(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


def _resistance(speed: float) -> float:
    return 0.0981 + 0.5 * 1.184 * 0.3 * 2.37 * speed**2 / _MASS


class _Loop:
    """Gives the change of its output in one cycle. Nothing is fed forward."""

    def __init__(self, gain: float, damping: float) -> None:
        self._gain, self._damping, self._time, self._last, self._change = gain, damping, 0, None, 0

    def change(self, time: float, wanted: float, measured: float) -> float:
        # Rounding makes many a cycle seem too short, and the last change is then made again.
        if self._last is None or time - self._time >= CYCLE:
            rate = 0.0 if self._last is None else (measured - self._last) / (time - self._time)
            self._change = _within(self._gain * (wanted - measured) - self._damping * rate, -1, 1)
            self._time, self._last = time, measured
        return self._change


class AckermannControl:
    """Turns a speed and an acceleration into `pedals`: the throttle and the brake, from 0 to 1."""

    def __init__(self, settings: Mapping[str, float]) -> None:
        self._settings = settings = {**STOCK, **settings}
        self._pedal_loop, self._speed_loop = _Loop(settings["accel_Kp"], settings["accel_Kd"]), None
        self._speed, self._felt, self._aim, self._pedal, self._gentle = None, 0.0, 0.0, 0.0, 0
        self.pedals = 0.0, 0.0

    def cycle(self, now: int, speed: float, wanted: float, acceleration: float) -> None:
        """Run at `now`, in nanoseconds, on the measured speed and the two parts of the command."""
        time, settings = now // 10**9 + now % 10**9 / 1e9, self._settings
        rate = 0.0 if self._speed is None else (speed - self._speed) / CYCLE
        self._speed, self._felt = speed, self._felt + (rate - self._felt) / 5
        acceleration = _within(acceleration, _FULL_STOP, _FULL_PEDAL)
        acceleration = _FULL_STOP if wanted < 1e-5 else acceleration
        if is_parked := wanted < 1e-5 and speed < 0.1:
            self._speed = self._felt = self._aim = self._pedal = 0.0

        is_gentle = abs(acceleration) < settings["min_accel"]
        self._gentle = _within(self._gentle + (1 if is_gentle else -1), 0, _GENTLE_CYCLES)
        if self._gentle < _GENTLE_CYCLES:
            self._aim, self._speed_loop = acceleration, None
        else:
            self._speed_loop = self._speed_loop or _Loop(settings["speed_Kp"], settings["speed_Kd"])
            most = abs(acceleration)
            low, high = (-most, most) if most >= 1e-5 else (_FULL_STOP, _FULL_PEDAL)
            self._aim += self._speed_loop.change(time, wanted, self._speed)
            self._aim = _within(self._aim, low, high)
        self._pedal += self._pedal_loop.change(time, self._aim, self._felt)
        self._pedal = _within(self._pedal, -_FULL_PEDAL, _FULL_PEDAL)
        if not is_parked:  # it then sends nothing, and the last pedals stay
            push = self._pedal + _resistance(speed)
            shares = push / _FULL_PEDAL, -(push + _ENGINE_BRAKING) / _FULL_PEDAL
            self.pedals = _within(shares[0], 0.0, 1.0), _within(shares[1], 0.0, 1.0)


class PedalCar(NamedTuple):
    """What each pedal gives when it is down, in m/s², and how late."""

    throttle: float = 3.5
    brake: float = 8.0
    lag: float = 0.15
    dead_time: float = 0.05

    def acceleration(self, pedals: tuple[float, float], speed: float) -> float:
        """Return what the pedals give in the end. The engine brakes as the throttle closes."""
        throttle, brake = pedals
        engine = _ENGINE_BRAKING * math.exp(-throttle / 0.05)
        return self.throttle * throttle - self.brake * brake - engine - _resistance(speed)


class Bridge:
    """The node on the shipped settings, before the usual pedal car."""

    def __init__(self) -> None:
        self._control, self._car, self._cycled = AckermannControl(shipped()), PedalCar(), 0

    def acceleration(self, now: int, speed: float, drive: Any) -> float:
        """Run the cycle of `now` on an `AckermannDrive`, and return what the pedals give."""
        if now > self._cycled:
            self._control.cycle(now, speed, drive.speed, drive.acceleration)
            self._cycled = now
        return self._car.acceleration(self._control.pedals, speed)
