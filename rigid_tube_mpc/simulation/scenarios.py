"""Scenarios: what the lead does, as data. docs/simulation.md gives the format."""

from __future__ import annotations

from pathlib import Path
from typing import Any, NamedTuple

from ..files.documents import read_yaml
from ..files.parameter_file import nearest
from ..following.parameters import Parameter

RAMP, CUT_IN, LEAVE = "ramp", "cut_in", "leave"
DROPOUT, GHOST, NOISE = "dropout", "ghost", "noise"
LEAD_ACTIONS = RAMP, CUT_IN, LEAVE
# The required and the optional entries.
_EVENT_FIELDS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    RAMP: (("at", "speed", "rate"), ()),
    CUT_IN: (("at", "speed", "gap"), ()),
    LEAVE: (("at",), ()),
    DROPOUT: (("at", "duration"), ()),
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


class Event(NamedTuple):
    """From time `at`, the lead ramps to `speed` at `rate`, cuts in at `gap`, or leaves.

    Or the sensor sees nothing, or a ghost, for `duration`. A `duration` of 0 is one frame.
    Or it gets further noise, whose standard deviations are `gap` and `speed`.
    """

    action: str
    at: float
    speed: float = 0.0
    rate: float = 0.0
    gap: float = 0.0
    duration: float = 0.0


class Scenario(NamedTuple):
    """A start and its events. Without `lead_speed` the road is free at first.

    Without `ego_speed` and `gap` the run starts in steady following.
    """

    duration: float
    lead_speed: float | None = None
    ego_speed: float | None = None
    gap: float | None = None
    events: tuple[Event, ...] = ()


def read_scenario(path: str | Path) -> Scenario:
    """Read a scenario file, or raise a `ValueError` that names the file and the entry."""
    document = read_yaml(path)
    try:
        listed = document.pop("events", None) or []
        document.pop("description", None)
        start = _numbers(document, ("duration",), ("lead_speed", "ego_speed", "gap"))
        if not isinstance(listed, list):
            raise ValueError(f"events: expected a list, got {listed!r:.60}")
        scenario = Scenario(**start, events=tuple(map(_event, listed, range(1, len(listed) + 1))))
        _check_order(scenario)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    return scenario


def _event(entry: Any, number: int) -> Event:
    try:
        action = entry.get("action") if isinstance(entry, dict) else None
        if not isinstance(action, str) or action not in _EVENT_FIELDS:
            raise ValueError(f"action: expected one of {', '.join(_EVENT_FIELDS)}, got {action!r}")
        fields = {name: value for name, value in entry.items() if name != "action"}
        return Event(action, **_numbers(fields, *_EVENT_FIELDS[action]))
    except ValueError as error:
        raise ValueError(f"event {number}: {error}") from None


def _numbers(
    entry: dict[Any, Any], required: tuple[str, ...], optional: tuple[str, ...] = ()
) -> dict[str, float]:
    for name in entry:
        if name not in required + optional:
            hint = nearest(str(name), (*required, *optional, "events"))
            raise ValueError(f"{name}: no such entry. The nearest name is '{hint}'")
    for name in required:
        if name not in entry:
            raise ValueError(f"{name}: expected a number, got none")
    return {name: getattr(_Fields, name).checked(value) for name, value in entry.items()}


def _check_order(scenario: Scenario) -> None:
    present, time = scenario.lead_speed is not None, 0.0
    if not present and scenario.ego_speed is None:
        raise ValueError("ego_speed: expected a number, as there is no lead_speed, got none")
    for number, event in enumerate(scenario.events, 1):
        if not time <= event.at <= scenario.duration:
            raise ValueError(
                f"event {number}: at: expected {time:g} to {scenario.duration:g} s, "
                f"got {event.at:g}"
            )
        if event.action == RAMP and not present:
            raise ValueError(f"event {number}: there is no lead to ramp")
        present, time = (present or event.action == CUT_IN) and event.action != LEAVE, event.at
