"""The simulated lead: a scenario, a recorded trace, or the paper's random one."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections import deque
from pathlib import Path

import numpy as np

from ..files.parameter_file import locate, shipped_folder
from .scenarios import CUT_IN, LEAD_ACTIONS, LEAVE, REPLACE, Scenario, read_scenario
from .settings import SimulatorSettings
from .traces import Trace, read_trace
from .vehicles import CaseStudyVehicle

LeadSource = Scenario | Trace | None
# The arguments of `read_trace`. Each has a parameter, lead_NAME.
TRACE_OPTIONS = [
    name.removeprefix("lead_")
    for name in SimulatorSettings.parameters()
    if name.startswith("lead_")
]
START_POSITION = 100.0
_CASE_STUDY_SPEED = 10.0


class SimulatedLead(ABC):
    """The lead's true state. `duration` is `None` if it never ends."""

    position, velocity, acceleration = START_POSITION, 0.0, 0.0
    id, present = 1, True
    duration: float | None = None

    @abstractmethod
    def advance(self, time: float, ego_position: float) -> None:
        """Move on by one period, to `time`."""


class RandomLead(SimulatedLead):
    """The case study's lead."""

    def __init__(self, period: float, rng: np.random.Generator) -> None:
        self.velocity = _CASE_STUDY_SPEED
        self._car = CaseStudyVehicle(period, self.position, self.velocity, rng, lead=True)

    def advance(self, time: float, ego_position: float) -> None:
        """Move on by one period."""
        car = self._car
        car.advance()
        self.position, self.velocity, self.acceleration = (
            car.position,
            car.velocity,
            car.acceleration,
        )


class TraceLead(SimulatedLead):
    """Drives a recorded speed, which changes linearly between its samples."""

    def __init__(self, trace: Trace) -> None:
        self._trace = trace
        steps = np.diff(trace.time)
        self._slopes = np.diff(trace.speed) / steps
        self._travel = np.append(0.0, np.cumsum(steps * (trace.speed[1:] + trace.speed[:-1]) / 2))
        self.duration = float(trace.time[-1])
        self.advance(0.0, 0.0)

    def advance(self, time: float, ego_position: float) -> None:
        """Move on to `time`. Past its end the trace keeps its last speed."""
        index = int(self._trace.time.searchsorted(time, side="right")) - 1
        since, speed = time - self._trace.time.item(index), self._trace.speed.item(index)
        self.acceleration = self._slopes.item(index) if index < len(self._slopes) else 0.0
        self.velocity = speed + self.acceleration * since
        travel = self._travel.item(index) + (speed + self.velocity) / 2 * since
        self.position = START_POSITION + travel


class ScenarioLead(SimulatedLead):
    """Acts out a scenario. An event takes effect at the first control step at or after its time."""

    def __init__(self, scenario: Scenario) -> None:
        self.duration = scenario.duration
        self.present = scenario.lead_speed is not None
        self.velocity = self._target = scenario.lead_speed or 0.0
        self._events = deque(one for one in scenario.events_of(0) if one.action in LEAD_ACTIONS)
        self._time = 0.0

    def advance(self, time: float, ego_position: float) -> None:
        """Move on to `time`, and start the events that are due."""
        seconds, self._time = time - self._time, time
        if self.acceleration:
            ramping = min(seconds, (self._target - self.velocity) / self.acceleration)
            self.position += (self.velocity + self.acceleration * ramping / 2) * ramping
            self.velocity += self.acceleration * ramping
            if ramping < seconds:
                self.velocity, self.acceleration = self._target, 0.0
            seconds -= ramping
        self.position += self.velocity * seconds

        while self._events and self._events[0].at <= time + 1e-9:
            event = self._events.popleft()
            self.present, self._target = event.action != LEAVE, event.speed
            if event.action in (CUT_IN, REPLACE):
                self.id += 1
                beyond = self.position + event.offset if event.action == REPLACE else -math.inf
                self.position, self.velocity = max(ego_position + event.gap, beyond), event.speed
            self.acceleration = math.copysign(event.rate, self._target - self.velocity)


def lead_file(settings: SimulatorSettings) -> Path | None:
    """Return the file of the scenario or trace that the settings name, if any."""
    path = Path(settings.lead)
    if settings.lead and path.suffix.lower() in ("", ".yaml", ".yml"):
        return locate(path, shipped_folder() / "scenarios")
    return path if settings.lead else None


def read_lead(settings: SimulatorSettings) -> LeadSource:
    """Read that file. `None` is the paper's lead."""
    path = lead_file(settings)
    if path is None:
        return None
    if path.suffix.lower() in (".yaml", ".yml"):
        return read_scenario(path)
    return read_trace(path, **{name: getattr(settings, f"lead_{name}") for name in TRACE_OPTIONS})


def make_lead(source: LeadSource, period: float, rng: np.random.Generator) -> SimulatedLead:
    """Return the lead that plays `source`."""
    if source is None:
        return RandomLead(period, rng)
    return ScenarioLead(source) if isinstance(source, Scenario) else TraceLead(source)
