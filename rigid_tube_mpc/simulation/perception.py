"""What a stack that does not choose the lead gives: the ego's pose, and lists of objects."""

from __future__ import annotations

import numpy as np

from ..following import Reading
from ..following.inputs.objects import Body
from ..following.inputs.readings import Pose
from .road import Road
from .scenarios import Scenario
from .sensors import LeadSensor, View
from .settings import SimulatorSettings
from .traffic import Crossing, Participant

FRAME = "map"


class Perception:
    """Each road user is watched by a sensor of its own, so that its faults are its own too."""

    def __init__(
        self,
        settings: SimulatorSettings,
        scenario: Scenario,
        users: list[Participant | Crossing],
        road: Road,
        rng: np.random.Generator,
    ) -> None:
        self._users, self._road, self._rng = users, road, rng
        self._sensors = [
            LeadSensor(settings.sensor_model, settings.period, scenario.events_of(number), rng)
            for number in range(len(users))
        ]

    def odometry(self, ego: Reading, front_offset: float = 0.0) -> Reading:
        """Return a reading along the lane as a pose, `front_offset` behind its position."""
        spot = self._road.at(ego.position - front_offset)
        pose = Pose(spot.point.real, spot.point.imag, spot.heading, FRAME)
        yaw_rate = spot.curvature * ego.velocity
        return Reading(ego.stamp, velocity=ego.velocity, pose=pose, yaw_rate=yaw_rate)

    def deliver(
        self, time: float, ego_position: float, ego_velocity: float
    ) -> list[tuple[float, list[Body]]]:
        """Return the lists that have arrived since the last call, each with its time."""
        reports = [
            sensor.deliver(View(time, *_along_the_road(user), ego_position, ego_velocity))
            for user, sensor in zip(self._users, self._sensors, strict=True)
        ]
        lists = []
        for frame in zip(*reports, strict=True):
            seen = zip(self._users, (report.says for report in frame), strict=True)
            lists.append((frame[0].says.time, [self._body(*pair) for pair in seen if pair[1].id]))
        return lists

    def _body(self, user: Participant | Crossing, view: View) -> Body:
        model = self._sensors[0].model
        aside = model.range_noise * self._rng.standard_normal()
        drift = model.speed_noise * self._rng.standard_normal()
        if isinstance(user, Crossing):
            errors = complex(view.position - user.station, aside), complex(view.velocity, drift)
            box = user.box(view.time, errors)
        else:
            box = user.box(self._road, view.time, view.position, view.velocity, (aside, drift))
        plane = box.centre.real, box.centre.imag, box.velocity.real, box.velocity.imag
        return Body(*plane, box.heading, box.length, box.width, view.id)


def _along_the_road(user: Participant | Crossing) -> tuple[float, float, float, int]:
    if isinstance(user, Crossing):  # its sensor watches where it starts, and gives only the errors
        return user.station, 0.0, 0.0, user.id
    car = user.motion
    return car.position, car.velocity, car.acceleration, car.id if car.present else 0
