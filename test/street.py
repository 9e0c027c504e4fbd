"""A closed loop among objects, with a hand on the plan and on the list."""

import numpy as np
from driving import ROAD, ROAD_WORLD

from rigid_tube_mpc.following import Follower, ObjectList, Plan, Reading
from rigid_tube_mpc.simulation.world import START_NS, World

FRONT = 3.7
LISTS = {"ego_input": "odometry", "lead_input": "objects", "ego_front_offset": FRONT}


class Street:
    """Stations count from where the ego's origin starts."""

    def __init__(self, scenario, controller=None, has_plan=True, **world):
        own = {"plan_input": "plan" if has_plan else "none", "set_speed": scenario.ego_speed}
        self.follower = Follower(ROAD.replace(**LISTS, **own | (controller or {})))
        self.world = World(ROAD_WORLD.replace(**world), scenario)
        self._start, self._rows = self.world.ego.position, []

    @property
    def station(self):
        return self.world.ego.position - self._start

    def plan(self, speeds=None, spacing=1.0):
        """Return the lane's centre from a little behind us, with `speeds(stations)`."""
        stations = spacing * np.arange(
            (self.station - 5) // spacing, (self.station + 280) / spacing
        )
        points = np.array([self.world.road.at(self._start - FRONT + s).point for s in stations])
        now = START_NS + self.world.step * ROAD.period_ns
        return Plan(now, points.real, points.imag, speeds and speeds(stations), "map")

    def until(self, end, planner=None, sees=None, locates=None, acts=None):
        """Drive on, and return the whole record so far.

        planner: gives each step's plan, or `None`. By default a bare path comes once a second.
        sees, locates: change each list's bodies, and the ego's reading.
        acts: turns our command into what acts, and the follower is not told.
        """
        world, follower = self.world, self.follower
        while world.time < end - 1e-9:
            now = START_NS + world.step * ROAD.period_ns
            if follower.settings.plan_input != "none":
                plan = planner() if planner else world.step % 10 == 0 and self.plan()
                if plan:
                    follower.receive_plan(plan, now)
            ego, lists = world.surroundings(now, FRONT)
            if ego := locates(ego) if locates else ego:
                follower.receive_ego(ego, now)
            for stamp, bodies in lists:
                objects = ObjectList(sees(bodies) if sees else bodies, "map")
                follower.receive_lead(Reading(stamp, objects=objects), now)
            command = follower.poll(now, stop_waiting=True)
            self._rows.append(
                {
                    "time": world.time,
                    "station": self.station,
                    "speed": world.ego.velocity,
                    "acceleration": world.ego.acceleration,
                    "clearance": world.clearance(),
                    "command": command.acceleration,
                    "status": command.status.label,
                    "source": follower.explanation.source,
                    "pause": follower.learning_pause,
                    "is_learned": command.disturbance is not None,
                }
            )
            world.advance(acts(command.acceleration) if acts else command.acceleration)
        return {name: np.array([row[name] for row in self._rows]) for name in self._rows[0]}
