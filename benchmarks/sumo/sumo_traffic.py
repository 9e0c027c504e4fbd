"""SUMO's Berlin and motorway networks, with traffic around our car."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

import libsumo
import numpy as np
from libsumo import constants
from sumo_course import Streets

from rigid_tube_mpc.following import Body

EGO = "ego"
LENGTH, WIDTH, FRONT = 4.7, 1.8, 3.7  # m; the last from the rear axle to the bumper
_LANE_CHANGE_TIME = 3.0  # s
_NO_CHECKS, _NO_LANE_CHANGES = 0b1100000, 0
_SEEN = (
    *(constants.VAR_POSITION, constants.VAR_ANGLE, constants.VAR_SPEED),
    *(constants.VAR_LENGTH, constants.VAR_WIDTH),
)


class Traffic:
    """A running simulation. `sight` is the distance within which every vehicle is listed."""

    folder: str
    sight: float
    demand: tuple[str, ...] = ()

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng, self._period = rng, libsumo.simulation.getDeltaT()
        self._ids: dict[str, int] = {}
        self._centres: dict[str, complex] = {}

    @classmethod
    @contextmanager
    def started(cls, seed: int, period: float) -> Iterator[Traffic]:
        """Run SUMO, up to the step at which our car stands on the road."""
        folder = Path(find_spec("sumo").origin).parent / "tools" / "game" / cls.folder
        options = {
            "net-file": folder / "osm.net.xml",
            "step-length": period,
            "seed": seed,
            "lanechange.duration": _LANE_CHANGE_TIME,
            "collision.action": "none",
            "time-to-teleport": -1,
            "max-depart-delay": 5,
            "xml-validation": "never",
            "no-step-log": "true",
            "no-warnings": "true",
        }
        if cls.demand:
            options["route-files"] = ",".join(str(folder / name) for name in cls.demand)
        libsumo.start(["sumo", *(f"--{name}={value}" for name, value in options.items())])
        try:
            traffic = cls(np.random.default_rng(seed))
            traffic._enter()
            yield traffic
        finally:
            libsumo.close()

    def step(self, ego: complex) -> None:
        """Let one period pass."""
        libsumo.simulationStep()

    def bodies(self) -> list[Body]:
        """Return the vehicles in sight. Call it once a step."""
        bodies, before, self._centres = [], self._centres, {}
        for name, values in libsumo.vehicle.getContextSubscriptionResults(EGO).items():
            if name != EGO:
                front, bearing, speed, length, width = (values[key] for key in _SEEN)
                heading = math.radians(90 - bearing)
                axis = cmath.exp(1j * heading)
                centre = self._centres[name] = complex(*front) - axis * length / 2
                # SUMO's speed leaves out changes of lane, and the swing of the body in a turn.
                sideways = ((centre - before.get(name, centre)) / axis).imag / self._period
                velocity = complex(speed, sideways) * axis
                number = self._ids.setdefault(name, len(self._ids) + 1)
                motion = centre.real, centre.imag, velocity.real, velocity.imag
                bodies.append(Body(*motion, heading, length, width, number))
        return bodies

    def _prepare(self) -> tuple[list[str], str]:
        """Let traffic build up, and return our edges and the lane to start in."""
        raise NotImplementedError

    def _enter(self) -> None:
        vehicles, (edges, lane) = libsumo.vehicle, self._prepare()
        libsumo.vehicletype.copy("DEFAULT_VEHTYPE", EGO)
        libsumo.vehicletype.setLength(EGO, LENGTH)
        libsumo.route.add(EGO, edges)
        while EGO not in vehicles.getIDList():
            if EGO not in vehicles.getLoadedIDList():
                vehicles.add(EGO, EGO, EGO, departLane=lane, departPos="10", departSpeed="max")
                vehicles.setLaneChangeMode(EGO, _NO_LANE_CHANGES)
            libsumo.simulationStep()
        vehicles.setSpeedMode(EGO, _NO_CHECKS)
        vehicles.subscribeContext(EGO, constants.CMD_GET_VEHICLE_VARIABLE, self.sight, _SEEN)


class Motorway(Traffic):
    """The A10 at Königs Wusterhausen, with the cars and trucks that come with it."""

    folder, sight = "A10KW", 150.0
    demand = tuple(
        f"osm.{kind}_{part}.rou.xml" for kind in ("passenger", "truck") for part in ("mw", "mwb")
    )
    _ENDS = ("290296351", "264308373"), ("264306385", "264308376")
    _WARM_UP = 60.0, 120.0  # s

    def _prepare(self) -> tuple[list[str], str]:
        libsumo.simulationStep(round(self._rng.uniform(*self._WARM_UP)))
        first, last = self._ENDS[self._rng.integers(len(self._ENDS))]
        lane = self._rng.integers(libsumo.edge.getLaneNumber(first))
        return list(libsumo.simulation.findRoute(first, last).edges), str(lane)


class Town(Traffic):
    """Berlin-Adlershof. It comes without traffic, so cars are added around us, out of sight."""

    folder, sight = "DRT", 100.0
    _CARS, _REACH, _THEIR_TRIP = 40, 300.0, 800.0  # within this many m, each for so many m
    _TRIP = 1500.0, 3000.0  # m
    _LEAST_LANE, _WARM_UP, _RENEWAL = 20.0, 30, 1.0  # m, s, s

    def __init__(self, rng: np.random.Generator) -> None:
        super().__init__(rng)
        self._streets, self._added, self._due = Streets(), 0, 0.0

    def step(self, ego: complex) -> None:
        """Let one period pass, and replace the cars that are far away."""
        if (now := libsumo.simulation.getTime()) >= self._due:
            self._due = now + self._RENEWAL
            self._renew(ego)
        libsumo.simulationStep()

    def _prepare(self) -> tuple[list[str], str]:
        streets, length = self._streets, 0.0
        while length < self._TRIP[0]:
            index = self._rng.choice(np.flatnonzero(streets.lengths > self._LEAST_LANE))
            edges, length = streets.wander(streets.lanes[index], self._TRIP[1], self._rng)
        while libsumo.simulation.getTime() < self._WARM_UP:
            self.step(streets.starts[index])
        return edges, streets.lanes[index].rpartition("_")[2]

    def _renew(self, ego: complex) -> None:
        vehicles, streets = libsumo.vehicle, self._streets
        for name in vehicles.getIDList():
            if abs(complex(*vehicles.getPosition(name)) - ego) > self._REACH:
                vehicles.remove(name)
        distances = np.abs(streets.starts - ego)
        is_unseen = (distances > self.sight + self._LEAST_LANE) & (distances < self._REACH)
        places = np.flatnonzero(is_unseen & (streets.lengths > self._LEAST_LANE))
        wanted = min(max(self._CARS - vehicles.getIDCount(), 0), len(places))
        for index in self._rng.choice(places, wanted, replace=False):
            self._added += 1
            name, lane = str(self._added), streets.lanes[index]
            libsumo.route.add(name, streets.wander(lane, self._THEIR_TRIP, self._rng)[0])
            vehicles.add(name, name, departLane="best", departSpeed="max")
