"""One platoon on one straight lane in SUMO."""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import NamedTuple

import libsumo
import numpy as np

from rigid_tube_mpc.arrays import Array
from rigid_tube_mpc.following import Follower, Reading
from rigid_tube_mpc.simulation.configuration import Configuration
from rigid_tube_mpc.simulation.sensors import LeadSensor, View
from rigid_tube_mpc.simulation.vehicles import Vehicle
from rigid_tube_mpc.simulation.world import START_NS

OURS = "ours"
MODELS = (OURS, "ACC", "IDM")
CAR_LENGTH = 5.0
# IDM's steady gap exceeds the time gap's by 1/√(1 − (v/v₀)⁴). This v₀ makes that a few cm at most.
DESIRED_SPEED = 200.0
SET_SPEED_MARGIN = 5.0
_NO_SAFETY_CHECKS = 0


class Run(NamedTuple):
    """A row for each step. `speed` has the lead in column 0; `gap` starts with the first follower.

    collisions: how many followers touched the car ahead, as SUMO saw it.
    """

    speed: Array
    gap: Array
    collisions: int


class OurCar:
    """Our follower on a drive with lag and dead time. SUMO moves it at the speed that results."""

    def __init__(
        self, configuration: Configuration, place: int, speed: float, set_speed: float
    ) -> None:
        world = configuration.simulator
        self._follower = Follower(configuration.controller.replace(set_speed=set_speed))
        self._drive = Vehicle(world, 0.0, speed)
        self._rng = np.random.default_rng([world.seed, place])
        self._sensor = LeadSensor(world.sensor_model, world.period, (), self._rng)

    def next_speed(self, now: int, gap: float, speed: float, speed_ahead: float) -> float:
        """Return the speed one period on. Its sensor measures what SUMO's models know."""
        time, position = (now - START_NS) / 1e9, self._drive.position
        wheel_error = self._sensor.model.ego_noise * self._rng.standard_normal() if speed else 0.0
        ego = Reading(now, position, speed + wheel_error, self._drive.acceleration)
        self._follower.receive_ego(ego, now)
        truth = View(time, position + gap, speed_ahead, 0.0, 1, position, speed)
        for view, _ in self._sensor.deliver(truth):
            stamp = now - round((time - view.time) * 1e9)
            lead = Reading(stamp, view.position, view.velocity, id=view.id, absent=not view.id)
            self._follower.receive_lead(lead, now)
        command = self._follower.poll(now, stop_waiting=True)
        if command is None:
            raise RuntimeError(f"the follower gave no command at {time:g} s")
        self._drive.advance(command.acceleration)
        return self._drive.velocity


def version() -> str:
    """Return SUMO's name and version."""
    return str(libsumo.getVersion()[1])


def drive(model: str, cars: int, lead_speed: Array, configuration: Configuration) -> Run:
    """Run `cars` followers from steady following, behind a lead with one speed for each step."""
    settings = configuration.controller
    with tempfile.TemporaryDirectory() as folder:
        network, routes = Path(folder, "lane.net.xml"), Path(folder, "platoon.rou.xml")
        spacing = settings.desired_gap(lead_speed[0]) + CAR_LENGTH
        # The spare road keeps the lane's end out of sight, even at the desired speed.
        network.write_text(_network(cars * spacing + lead_speed.sum() * settings.period + 10_000))
        routes.write_text(_routes(model, cars, lead_speed[0], spacing, configuration))
        options = {
            "net-file": network,
            "route-files": routes,
            "step-length": settings.period,
            "step-method.ballistic": "true",
            "collision.action": "warn",
            "collision.mingap-factor": 0,
            "time-to-teleport": -1,
            "xml-validation": "never",
            "no-step-log": "true",
            "no-warnings": "true",
        }
        libsumo.start(["sumo", *(f"--{name}={value}" for name, value in options.items())])
        try:
            return _record(model, cars, lead_speed, configuration)
        finally:
            libsumo.close()


def _record(model: str, cars: int, lead_speed: Array, configuration: Configuration) -> Run:
    vehicles, names = libsumo.vehicle, [str(place) for place in range(cars + 1)]
    set_speed = float(lead_speed.max()) + SET_SPEED_MARGIN
    ours = [
        OurCar(configuration, place, float(lead_speed[0]), set_speed)
        for place in range(cars if model == OURS else 0)
    ]
    libsumo.simulationStep()
    for name in names[: len(ours) + 1]:
        vehicles.setSpeedMode(name, _NO_SAFETY_CHECKS)

    speeds, gaps, colliders = [], [], set()
    given = [float(lead_speed[0])] * len(names)
    for step in range(len(lead_speed)):
        speed = [vehicles.getSpeed(name) for name in names]
        if any(abs(real - wanted) > 1e-9 for real, wanted in zip(speed, given, strict=False)):
            raise RuntimeError(f"SUMO overrode a speed at step {step}: {given} became {speed}")
        fronts = [vehicles.getLanePosition(name) for name in names]
        gap = [fronts[i] - fronts[i + 1] - CAR_LENGTH for i in range(cars)]
        speeds.append(speed)
        gaps.append(gap)
        colliders.update(
            max(int(hit.collider), int(hit.victim)) for hit in libsumo.simulation.getCollisions()
        )

        now = START_NS + step * configuration.controller.period_ns
        given = [lead_speed.item(min(step + 1, len(lead_speed) - 1))]
        given += [car.next_speed(now, gap[i], speed[i + 1], speed[i]) for i, car in enumerate(ours)]
        for name, value in zip(names, given, strict=False):
            vehicles.setSpeed(name, value)
        libsumo.simulationStep()
    return Run(np.array(speeds), np.array(gaps), len(colliders))


def _network(length: float) -> str:
    """Write the lane directly, so that netconvert need not be installed."""
    return f"""<net version="1.20">
  <edge id="road" from="start" to="end">
    <lane id="road_0" index="0" speed="{DESIRED_SPEED}" length="{length}" shape="0,0 {length},0"/>
  </edge>
  <junction id="start" type="dead_end" x="0" y="0" incLanes="" intLanes=""/>
  <junction id="end" type="dead_end" x="{length}" y="0" incLanes="road_0" intLanes=""/>
</net>"""


def _routes(
    model: str, cars: int, speed: float, spacing: float, configuration: Configuration
) -> str:
    settings = configuration.controller
    braking = -settings.min_acceleration
    shared = (
        f'length="{CAR_LENGTH}" minGap="{settings.standstill_gap}" tau="{settings.time_gap}" '
        f'accel="{settings.max_acceleration}" decel="{braking}" emergencyDecel="{braking}" '
        f'maxSpeed="{DESIRED_SPEED}" sigma="0" speedFactor="1" speedDev="0"'
    )
    vehicles = "\n".join(
        f'<vehicle id="{place}" type="{model if place and model != OURS else "given"}" '
        f'route="ahead" depart="0" departSpeed="{speed}" insertionChecks="none" '
        f'departPos="{CAR_LENGTH + (cars - place) * spacing}"/>'
        for place in range(cars + 1)
    )
    return f"""<routes>
  <vType id="given" {shared}/>
  <vType id="ACC" carFollowModel="ACC" {shared}/>
  <vType id="IDM" carFollowModel="IDM" {shared}/>
  <route id="ahead" edges="road"/>
  {vehicles}
</routes>"""
