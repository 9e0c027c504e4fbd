"""Scenarios: the road and its users, as data. docs/simulation.md gives the format."""

from __future__ import annotations

import math
import re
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
CROSSER_SIZES = {"walker": (0.5, 0.5), "cyclist": (1.8, 0.6), "car": (CAR_LENGTH, CAR_WIDTH)}
MAX_CARS, MAX_CROSSERS, MAX_BENDS, MAX_SIGNS = 400, 99, 10_000, 1000
_LISTS = "events", "cars", "bends", "crossers", "speed_limits", "stop_lines", "lights"
_TIGHTEST_RADIUS = 0.1  # m
_CLOCK = re.compile(r"(?:(\d{1,9}):)?(\d{1,9}):([0-5]?\d(?:\.\d*)?)")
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
    after = Parameter(0.0, "From the ego's front at the start", "m", (0.0, 1e8))
    radius = Parameter(0.0, "Positive to the left; 0 is straight", "m", (-1e6, 1e6))
    easing = Parameter(0.0, "Distance over which the curvature changes", "m", (0.0, 1e4))
    goal = Parameter(0.0, "From the ego's front at the start", "m", (0.0, 1e8))
    wait = Parameter(0.0, "How long to stand at a stop line", "s", (0.0, 1e6))
    red = Parameter(0.0, "When a light turns red", "s", (0.0, 1e6))
    green = Parameter(0.0, "When it turns green again", "s", (0.0, 1e6))
    amber = Parameter(0.0, "How long it warns before red", "s", (0.0, 60.0))


class _CarFields(_Fields):
    gap = Parameter(0.0, "From the ego's front to the car's rear", "m", (-2000.0, 1e5))


class _LimitFields(_Fields):
    speed = Parameter(0.0, "The highest speed", "m/s", (0.01, 100.0))


class _CrosserFields(_Fields):
    kind = Parameter("walker", "It gives the size", choices=tuple(CROSSER_SIZES))
    offset = Parameter(0.0, "From the centre of the ego's lane, to the left", "m", (-2e3, 2e3))
    angle = Parameter(0.0, "From the road's direction, to the left", "degrees", (-180.0, 180.0))
    distance = Parameter(0.0, "How far it goes", "m", (0.0, 1e6))
    slows_at = Parameter(0.0, "When it begins to brake", "s", (0.0, 1e6))
    slows_to = Parameter(0.0, "The speed to which it brakes", "m/s", (0.0, 100.0))
    braking = Parameter(0.0, "Its deceleration", "m/s^2", (0.001, 100.0))
    acceleration = Parameter(0.0, "With which it then regains its speed", "m/s^2", (0.0, 100.0))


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


class Crosser(NamedTuple):
    """Stands with its centre at `after` and `offset`. From time `at` it goes `distance`, straight.

    angle: degrees to the left of the road's direction. Without it, square across our lane.
    length, width: 0 is that of its `kind`.
    slows_at: when it brakes to `slows_to`. With an `acceleration` it then regains its speed.
    """

    after: float
    offset: float
    speed: float
    at: float = 0.0
    kind: str = "walker"
    angle: float | None = None
    distance: float = math.inf
    length: float = 0.0
    width: float = 0.0
    slows_at: float = math.inf
    slows_to: float = 0.0
    braking: float = 3.0
    acceleration: float = 0.0

    def motion(self, time: float) -> tuple[float, float]:
        """Return how far it has gone, and its speed."""
        loss, braked = self.speed - self.slows_to, max(time - self.slows_at, 0.0)
        slowing = min(braked, loss / self.braking)
        since = braked - slowing
        gaining = min(since, loss / self.acceleration) if self.acceleration else since
        lag = self.braking * slowing**2 / 2 + (loss - self.acceleration * gaining / 2) * gaining
        travel = self.speed * (time - self.at) - lag
        speed = self.speed - self.braking * slowing + self.acceleration * gaining
        return min(max(travel, 0.0), self.distance), speed if 0 <= travel < self.distance else 0.0


class SpeedLimit(NamedTuple):
    """It holds from `after` metres on, up to the next one."""

    after: float
    speed: float


class StopLine(NamedTuple):
    """The ego must stand before it for `wait` seconds."""

    after: float
    wait: float = 1.0


class Light(NamedTuple):
    """Red from the time `red` to the time `green`, after `amber` seconds of warning."""

    after: float
    red: float
    green: float = math.inf
    amber: float = 3.0

    def colour(self, time: float) -> str:
        """Return "green", "amber" or "red"."""
        if not self.red - self.amber <= time < self.green:
            return "green"
        return "amber" if time < self.red else "red"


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
    The `goal`, like each `after`, is in metres from where the ego's front starts.
    """

    duration: float
    lead_speed: float | None = None
    ego_speed: float | None = None
    gap: float | None = None
    events: tuple[Event, ...] = ()
    cars: tuple[Car, ...] = ()
    bends: tuple[Bend, ...] = ()
    crossers: tuple[Crosser, ...] = ()
    speed_limits: tuple[SpeedLimit, ...] = ()
    stop_lines: tuple[StopLine, ...] = ()
    lights: tuple[Light, ...] = ()
    goal: float | None = None

    @property
    def is_street(self) -> bool:
        """Whether there is more to judge than the gap to the lead."""
        return bool(self.crossers or self.stop_lines or self.lights or self.goal is not None)

    def events_of(self, car: int) -> list[Event]:
        """Return the events of one of `cars`, counted from 1, or of the lead."""
        return [event for event in self.events if event.car == car]


def read_scenario(path: str | Path) -> Scenario:
    """Read a scenario file, or raise a `ValueError` that names the file and the entry."""
    document = read_yaml(path)
    try:
        lists: dict[str, Any] = {
            "events": _entries(document, "event", _event),
            "cars": _entries(document, "car", _car, MAX_CARS),
            "bends": _entries(document, "bend", _bend, MAX_BENDS),
            "crossers": _entries(document, "crosser", _crosser, MAX_CROSSERS),
            "speed_limits": _entries(document, "speed_limit", _speed_limit, MAX_SIGNS),
            "stop_lines": _entries(document, "stop_line", _stop_line, MAX_SIGNS),
            "lights": _entries(document, "light", _light, MAX_SIGNS),
        }
        document.pop("description", None)
        start = _numbers(document, ("duration",), ("lead_speed", "ego_speed", "gap", "goal"))
        scenario = Scenario(**start, **lists)
        _check_order(scenario)
        _check_bends(scenario.bends)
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


def _crosser(entry: Any) -> Crosser:
    crosser = Crosser(**_numbers(entry, Crosser._fields[:3], Crosser._fields[3:], _CrosserFields))
    if crosser.slows_at < crosser.at:
        raise ValueError(
            f"slows_at: expected at least at = {crosser.at:g} s, got {crosser.slows_at:g}"
        )
    if crosser.slows_to > crosser.speed:
        raise ValueError(
            f"slows_to: expected at most speed = {crosser.speed:g} m/s, got {crosser.slows_to:g}"
        )
    return crosser


def _speed_limit(entry: Any) -> SpeedLimit:
    return SpeedLimit(**_numbers(entry, SpeedLimit._fields, fields=_LimitFields))


def _stop_line(entry: Any) -> StopLine:
    return StopLine(**_numbers(entry, ("after",), ("wait",)))


def _light(entry: Any) -> Light:
    light = Light(**_numbers(entry, ("after", "red"), ("green", "amber")))
    if light.green <= light.red:
        raise ValueError(f"green: expected a time after red = {light.red:g} s, got {light.green:g}")
    return light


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
            hint = nearest(str(name), (*required, *optional, *_LISTS))
            raise ValueError(f"{name}: no such entry. The nearest name is '{hint}'")
    for name in required:
        if name not in entry:
            raise ValueError(f"{name}: expected a number, got none")
    return {name: _checked(getattr(fields, name), value) for name, value in entry.items()}


def _checked(field: Parameter[Any], value: Any) -> Any:
    """Return a field's value. A time may be written as 1:30, and nothing else may."""
    if field.unit == "s" and isinstance(value, str) and (clock := _CLOCK.fullmatch(value)):
        hours, minutes, seconds = map(float, clock.groups("0"))
        value = 3600 * hours + 60 * minutes + seconds
    return field.checked(value)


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
