"""Scenarios: what the lead does, as data. docs/simulation.md gives the format."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from ..files.documents import read_yaml
from ..files.parameter_file import nearest
from ..following.parameters import Parameter

Entry = TypeVar("Entry")

RAMP, CUT_IN, LEAVE = "ramp", "cut_in", "leave"
CHANGE_LANE = "change_lane"
DROPOUT, GHOST, NOISE = "dropout", "ghost", "noise"
CAR_LENGTH, CAR_WIDTH = 4.5, 1.8  # m
MAX_CARS, MAX_BENDS = 400, 10_000
_TIGHTEST_RADIUS = 0.1  # m
LEAD_ACTIONS = RAMP, CUT_IN, LEAVE
# The required and the optional entries.
_EVENT_FIELDS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    RAMP: (("at", "speed", "rate"), ("car",)),
    CHANGE_LANE: (("at", "offset", "duration"), ("car",)),
    CUT_IN: (("at", "speed", "gap"), ()),
    LEAVE: (("at",), ("car",)),
    DROPOUT: (("at", "duration"), ("car",)),
    GHOST: (("at", "speed", "gap"), ("duration",)),
    NOISE: (("at", "duration", "gap", "speed"), ()),
}


class _Fields:
    duration = Parameter(0.0, "Length of the run, or of a fault", "s", (0.01, 1e6))
    at = Parameter(0.0, "Time of an event", "s", (0.0, 1e6))
    rate = Parameter(0.0, "Size of a ramp's acceleration", "m/s^2", (0.001, 100.0))
    gap = Parameter(0.0, "Gap to the lead", "m", (0.0, 2000.0))
    speed = Parameter(0.0, "The lead's speed", "m/s", (0.0, 100.0))
    lead_speed = Parameter(0.0, "The lead's first speed", "m/s", (0.0, 100.0))
    ego_speed = Parameter(0.0, "The ego's first speed", "m/s", (0.0, 100.0))
    car = Parameter(0, "Whose event it is: 0 is the lead, 1 the first of cars", "", (0, MAX_CARS))
    offset = Parameter(0.0, "From the centre of the ego's lane, to the left", "m", (-100.0, 100.0))
    length = Parameter(0.0, "A car's length", "m", (0.01, 100.0))
    width = Parameter(0.0, "A car's width", "m", (0.01, 100.0))
    after = Parameter(0.0, "From the ego's start to a bend", "m", (0.0, 1e8))
    radius = Parameter(0.0, "Positive to the left; 0 is straight", "m", (-1e6, 1e6))
    easing = Parameter(0.0, "Distance over which the curvature changes", "m", (0.0, 1e4))


class _CarFields(_Fields):
    gap = Parameter(0.0, "From the ego's front to the car's rear", "m", (-2000.0, 1e5))


class Car(NamedTuple):
    """Another car, or anything that stands. Its speed counts along the centre of the ego's lane."""

    gap: float
    offset: float
    speed: float
    length: float = CAR_LENGTH
    width: float = CAR_WIDTH


class Bend(NamedTuple):
    """From `after` metres on, the road takes `easing` metres to reach `radius`."""

    after: float
    radius: float
    easing: float = 0.0

    @property
    def curvature(self) -> float:
        """One over the radius."""
        return 1 / self.radius if self.radius else 0.0


class Event(NamedTuple):
    """From time `at`, the lead ramps to `speed` at `rate`, cuts in at `gap`, or leaves.

    Or it moves to `offset` within `duration`. With a `car`, it is that one and not the lead.
    Or the sensor sees nothing, or a ghost, for `duration`. A `duration` of 0 is one frame.
    Or it gets further noise, whose standard deviations are `gap` and `speed`.
    """

    action: str
    at: float
    speed: float = 0.0
    rate: float = 0.0
    gap: float = 0.0
    duration: float = 0.0
    offset: float = 0.0
    car: int = 0


class Scenario(NamedTuple):
    """A start and its events. Without `lead_speed` the road is free at first.

    Without `ego_speed` and `gap` the run starts in steady following.
    """

    duration: float
    lead_speed: float | None = None
    ego_speed: float | None = None
    gap: float | None = None
    events: tuple[Event, ...] = ()
    cars: tuple[Car, ...] = ()
    bends: tuple[Bend, ...] = ()

    def events_of(self, car: int) -> list[Event]:
        """Return the events of one of `cars`, counted from 1, or of the lead."""
        return [event for event in self.events if event.car == car]


def read_scenario(path: str | Path) -> Scenario:
    """Read a scenario file, or raise a `ValueError` that names the file and the entry."""
    document = read_yaml(path)
    try:
        events = _entries(document, "event", _event)
        cars = _entries(document, "car", _car, MAX_CARS)
        bends = _entries(document, "bend", _bend, MAX_BENDS)
        document.pop("description", None)
        start = _numbers(document, ("duration",), ("lead_speed", "ego_speed", "gap"))
        scenario = Scenario(**start, events=events, cars=cars, bends=bends)
        _check_order(scenario)
        _check_bends(bends)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    return scenario


def _entries(
    document: dict[Any, Any], kind: str, read: Callable[[Any], Entry], most: float = math.inf
) -> tuple[Entry, ...]:
    """Take a list out of the document, and read each of its entries."""
    listed, entries = document.pop(f"{kind}s", None) or [], []
    if not isinstance(listed, list):
        raise ValueError(f"{kind}s: expected a list, got {listed!r:.60}")
    if len(listed) > most:
        raise ValueError(f"{kind}s: expected at most {most}, got {len(listed)}")
    for number, entry in enumerate(listed, 1):
        try:
            entries.append(read(entry))
        except ValueError as error:
            raise ValueError(f"{kind} {number}: {error}") from None
    return tuple(entries)


def _event(entry: Any) -> Event:
    action = entry.get("action") if isinstance(entry, dict) else None
    if not isinstance(action, str) or action not in _EVENT_FIELDS:
        raise ValueError(f"action: expected one of {', '.join(_EVENT_FIELDS)}, got {action!r}")
    fields = {name: value for name, value in entry.items() if name != "action"}
    return Event(action, **_numbers(fields, *_EVENT_FIELDS[action]))


def _car(entry: Any) -> Car:
    return Car(**_numbers(entry, ("gap", "offset", "speed"), ("length", "width"), _CarFields))


def _bend(entry: Any) -> Bend:
    bend = Bend(**_numbers(entry, ("after", "radius"), ("easing",)))
    if 0 < abs(bend.radius) < _TIGHTEST_RADIUS:
        raise ValueError(
            f"radius: expected 0 or at least {_TIGHTEST_RADIUS} m, got {bend.radius:g}"
        )
    return bend


def _numbers(
    entry: Any,
    required: tuple[str, ...],
    optional: tuple[str, ...] = (),
    fields: type[_Fields] = _Fields,
) -> dict[str, Any]:
    if not isinstance(entry, dict):
        raise ValueError(f"expected {', '.join(required)}, got {entry!r:.60}")
    for name in entry:
        if name not in required + optional:
            hint = nearest(str(name), (*required, *optional, "events", "cars", "bends"))
            raise ValueError(f"{name}: no such entry. The nearest name is '{hint}'")
    for name in required:
        if name not in entry:
            raise ValueError(f"{name}: expected a number, got none")
    return {name: getattr(fields, name).checked(value) for name, value in entry.items()}


def _check_order(scenario: Scenario) -> None:
    absent, time = {0} if scenario.lead_speed is None else set(), 0.0
    if absent and scenario.ego_speed is None:
        raise ValueError("ego_speed: expected a number, as there is no lead_speed, got none")
    for number, event in enumerate(scenario.events, 1):
        if not time <= event.at <= scenario.duration:
            raise ValueError(
                f"event {number}: at: expected {time:g} to {scenario.duration:g} s, "
                f"got {event.at:g}"
            )
        if event.car > len(scenario.cars):
            most = len(scenario.cars)
            raise ValueError(f"event {number}: car: expected 0 to {most}, got {event.car}")
        if event.action in (RAMP, CHANGE_LANE) and event.car in absent:
            whom = f"car {event.car}" if event.car else "lead"
            raise ValueError(f"event {number}: there is no {whom} to {event.action}")
        if event.action == CUT_IN:
            absent.discard(event.car)
        elif event.action == LEAVE:
            absent.add(event.car)
        time = event.at


def _check_bends(bends: tuple[Bend, ...]) -> None:
    for number, (before, bend) in enumerate(pairwise(bends), 2):
        if bend.after < (end := before.after + before.easing):
            raise ValueError(
                f"bend {number}: after: expected at least {end:g} m, got {bend.after:g}"
            )
