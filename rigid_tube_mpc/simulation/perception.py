"""What a stack that does not choose the lead gives: the ego's pose, and lists of objects."""

from __future__ import annotations

import cmath

import numpy as np

from ..following import Reading
from ..following.inputs.objects import Body
from ..following.inputs.readings import Pose
from .road import Road
from .scenarios import Scenario
from .sensors import LeadSensor, View
from .settings import SimulatorSettings
from .traffic import Participant

FRAME = "map"


class Perception:
    """Each car is watched by a sensor of its own, so that its faults are its own too."""

    def __init__(
        self,
        settings: SimulatorSettings,
        scenario: Scenario,
        cars: list[Participant],
        road: Road,
        rng: np.random.Generator,
    ) -> None:
        self._cars, self._road, self._rng = cars, road, rng
        self._sensors = [
            LeadSensor(settings.sensor_model, settings.period, scenario.events_of(number), rng)
            for number in range(len(cars))
        ]

    def odometry(self, ego: Reading, front_offset: float = 0.0) -> Reading:
        """Return a reading along the lane as a pose, `front_offset` behind the bumper."""
        spot = self._road.at(ego.position - front_offset)
        pose = Pose(spot.point.real, spot.point.imag, spot.heading, FRAME)
        yaw_rate = spot.curvature * ego.velocity
        return Reading(ego.stamp, velocity=ego.velocity, pose=pose, yaw_rate=yaw_rate)

    def deliver(
        self, time: float, ego_position: float, ego_velocity: float
    ) -> list[tuple[float, list[Body]]]:
        """Return the lists that have arrived since the last call, each with its time."""
        reports = []
        for car, sensor in zip(self._cars, self._sensors, strict=True):
            one = car.motion
            state = one.position, one.velocity, one.acceleration, one.id if one.present else 0
            reports.append(sensor.deliver(View(time, *state, ego_position, ego_velocity)))
        lists = []
        for frame in zip(*reports, strict=True):
            seen = zip(self._cars, (report.says for report in frame), strict=True)
            lists.append((frame[0].says.time, [self._body(*pair) for pair in seen if pair[1].id]))
        return lists

    def _body(self, participant: Participant, view: View) -> Body:
        car, model = participant.car, self._sensors[0].model
        offset, drift = participant.sideways(view.time)
        spot = self._road.at(view.position + car.length / 2)
        motion = complex(view.velocity * (1 - spot.curvature * offset), drift)
        # A car at rest points along its lane, whatever the noise on its speed.
        heading = spot.heading + cmath.phase(complex(max(motion.real, 1.0), drift))
        offset += model.range_noise * self._rng.standard_normal()
        motion += 1j * model.speed_noise * self._rng.standard_normal()
        along = cmath.exp(1j * spot.heading)
        centre, velocity = spot.point + 1j * offset * along, motion * along
        plane = centre.real, centre.imag, velocity.real, velocity.imag
        return Body(*plane, heading, car.length, car.width, view.id)
