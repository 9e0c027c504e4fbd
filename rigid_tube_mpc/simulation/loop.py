"""The closed loop without ROS."""

from __future__ import annotations

from collections.abc import Iterator

from ..following import ControllerSettings, Follower
from ..following.telemetry import Telemetry
from .record import Columns, Row, to_columns
from .world import START_NS, World

CASE_STUDY_STEPS = 50


def closed_loop(follower: Follower, world: World) -> Iterator[Row]:
    """Yield each control step, in the order in which the two nodes would take them."""
    for samples in world.offline_samples():
        follower.update_tube(samples)
    for step in range(world.steps or CASE_STUDY_STEPS):
        now = START_NS + step * world.settings.period_ns
        ego, lead = world.sense(now)
        follower.receive_ego(ego, now)
        follower.receive_lead(lead, now)
        # A state that the follower refuses leaves the step waiting for a better one.
        command = follower.poll(now, stop_waiting=True)
        acceleration, status = (command.acceleration, command.status) if command else (0.0, None)
        yield Row(world.truth(), acceleration, status, Telemetry.of(follower))
        world.advance(acceleration)


def simulate(settings: ControllerSettings, world: World) -> Columns:
    """Run a new follower through `world`, and return the record."""
    return to_columns(closed_loop(Follower(settings), world))
