"""A lead rebuilt from a car's radar log, with all the jumps of its target changes."""

from __future__ import annotations

import numpy as np

from rigid_tube_mpc.arrays import Array
from rigid_tube_mpc.simulation.leads import START_POSITION, TraceLead
from rigid_tube_mpc.simulation.settings import SimulatorSettings
from rigid_tube_mpc.simulation.traces import Trace
from rigid_tube_mpc.simulation.world import World


class RadarLead(TraceLead):
    """Is where the radar saw it, even when that does not follow from its speed."""

    def __init__(self, carrier: Trace, ranges: Array, range_rates: Array) -> None:
        self._carrier, self._times, self._ranges = TraceLead(carrier), carrier.time, ranges
        super().__init__(carrier._replace(speed=carrier.speed + range_rates))

    def advance(self, time: float, ego_position: float) -> None:
        """Move on to `time`."""
        super().advance(time, ego_position)
        self._carrier.advance(time, ego_position)
        self.position = self._carrier.position + float(np.interp(time, self._times, self._ranges))


def radar_world(
    settings: SimulatorSettings, carrier: Trace, ranges: Array, range_rates: Array
) -> World:
    """Return a world whose ego starts in place of the car that carried the radar."""
    world = World(settings, carrier)
    world.lead = RadarLead(carrier, ranges, range_rates)
    world.ego.position = START_POSITION
    return world
