"""The lead that a recording saw, as a scenario for the simulator."""

from __future__ import annotations

from ..following import ControllerSettings, Follower
from ..following.tracking.estimate import Obstacle
from ..simulation.scenarios import CUT_IN, LEAVE, RAMP, REPLACE, Event, Scenario, Takeover
from .replay import Recording, Step, replay, settings_for

_ANOTHER_CAR = 3.0  # m: a new track this far from the last one is not the same car
_BRISKEST_DRIVER = 5.0  # m/s²


def scenario_in(recording: Recording, settings: ControllerSettings) -> tuple[Scenario, list[str]]:
    """Return the leads as the tracker sees them, and remarks. A pause takes no time.

    Without a lead the simulator's driver keeps the recorded speed. Otherwise we would meet the
    next lead at our set speed, which nobody did.
    """
    script = _Script(settings)
    replay(recording, lambda: Follower(settings_for(recording, settings)), script.add)
    if not script.events:
        raise ValueError(f"{recording.name}: shows no lead to follow")
    duration = script.steps * settings.period
    scenario = Scenario(
        duration,
        ego_speed=script.first_speed,
        events=tuple(script.events),
        takeovers=tuple(script.takeovers),
        scale=settings.vehicle_scale,
    )
    free = len(script.takeovers) * settings.period
    remark = (
        f"{recording.name}: shows no lead for {free:.0f} s of {duration:.0f} s. "
        "There a driver keeps the recorded speed"
    )
    return scenario, [remark] * (free >= 1)


class _Script:
    def __init__(self, settings: ControllerSettings) -> None:
        self._settings = settings
        self._lead: Obstacle | None = None
        self.events: list[Event] = []
        self.takeovers: list[Takeover] = []
        self.steps, self.first_speed = 0, 0.0

    def add(self, step: Step) -> None:
        estimate, period = step.follower.estimate, self._settings.period
        if estimate is None:
            return
        time, speed = self.steps * period, max(estimate.ego.speed, 0.0)
        self.first_speed = self.first_speed if self.steps else speed
        before, lead = self._lead, estimate.lead
        if lead is None:
            self.takeovers.append(Takeover(time, period, speed, _BRISKEST_DRIVER))
            self.events += [Event(LEAVE, time)] * (before is not None)
        else:
            self.events.append(self._change(before, lead, time))
        self._lead, self.steps = lead, self.steps + 1

    def _change(self, before: Obstacle | None, lead: Obstacle, time: float) -> Event:
        settings, speed = self._settings, max(lead.speed, 0.0)
        if before is None:
            return Event(CUT_IN, time, speed, gap=lead.gap)
        if lead.is_new and abs(lead.gap - before.gap) > _ANOTHER_CAR * settings.vehicle_scale:
            return Event(REPLACE, time, speed, gap=lead.gap, offset=lead.gap - before.gap)
        rate = abs(speed - max(before.speed, 0.0)) / settings.period
        return Event(RAMP, time - settings.period, speed, rate)
