"""Short ways to drive the follower in tests."""

import numpy as np

from rigid_tube_mpc.following import Follower, Reading
from rigid_tube_mpc.simulation.configuration import load_configuration
from rigid_tube_mpc.simulation.loop import simulate
from rigid_tube_mpc.simulation.world import World

ROAD, ROAD_WORLD, _ = load_configuration("road")
PAPER, PAPER_WORLD, _ = load_configuration("car_following")
SECOND = 1_000_000_000


def drive(scenario=None, controller=None, **world):
    """Run a scenario on the road configuration, and return the record."""
    settings = ROAD.replace(**(controller or {}))
    return simulate(settings, World(ROAD_WORLD.replace(**world), scenario))


def between(run, name, start, end=np.inf):
    return run[name][(run["time"] >= start - 1e-9) & (run["time"] <= end + 1e-9)]


class Steady:
    """Feeds a follower the states of two cars at 20 m/s and the desired gap."""

    def __init__(self, settings=ROAD):
        self.follower = Follower(settings)
        self.period = settings.period_ns
        self.gap = settings.desired_gap(20.0)
        self.now = 100 * SECOND

    def ego(self, **changes):
        return Reading(self.now, 20.0 * self.now / SECOND, 20.0)._replace(**changes)

    def lead(self, **changes):
        position = self.ego().position + self.gap
        return Reading(self.now, position, 20.0, id=1)._replace(**changes)

    def step(self, ego=(), lead=(), count=1):
        """Take steps. `ego` and `lead` are changes to the readings, or `None` for silence."""
        for _ in range(count):
            self.now += self.period
            if ego is not None:
                self.follower.receive_ego(self.ego(**dict(ego)), self.now)
            if lead is not None:
                self.follower.receive_lead(self.lead(**dict(lead)), self.now)
            command = self.follower.poll(self.now, stop_waiting=True)
        return command
