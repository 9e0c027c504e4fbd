"""Readings that come between two steps are tracked at once, and that changes no command."""

import numpy as np
import pytest

from rigid_tube_mpc.following import Applied, Follower, Status
from rigid_tube_mpc.following.health import Fault
from rigid_tube_mpc.following.sensing.ego import EgoTracker
from rigid_tube_mpc.following.sensing.lead import LeadTracker
from rigid_tube_mpc.simulation.configuration import load_configuration
from rigid_tube_mpc.simulation.scenarios import DROPOUT, GHOST, RAMP, Event, Scenario
from rigid_tube_mpc.simulation.world import START_NS, World

ROAD = load_configuration("road")
TICK_NS = 20_000_000


class Drive:
    """An unsigned speed at 50 Hz. `eager` is polled at each reading, `lazy` only for a step."""

    def __init__(self, scenario, dead_time=0.1, **world):
        settings = ROAD.controller.replace(dead_time=dead_time, state_wait=0.7)
        self.eager, self.lazy = Follower(settings), Follower(settings)
        self.world = World(ROAD.simulator.replace(period=TICK_NS / 1e9, **world), scenario)
        self.command = 0.0

    def tick(self, speed_error=0.0, applied=None, is_heard=True):
        now = START_NS + self.world.step * TICK_NS
        ego, frames = self.world.readings(now)
        for follower in (self.eager, self.lazy):
            if is_heard:
                follower.receive_ego(ego._replace(velocity=abs(ego.velocity) + speed_error), now)
            for frame in frames:
                follower.receive_lead(frame, now)
            if applied:
                follower.receive_applied(Applied(now, *applied), now)
        if command := self.eager.poll(now):
            self.command = command.acceleration
            self.lazy.poll(now)
        self.world.advance(self.command)

    def assert_both_agree(self):
        eager, lazy = self.eager, self.lazy
        assert eager.estimate == lazy.estimate
        assert (eager.last.acceleration, eager.last.status) == lazy.last[1:3]
        assert eager.mpc.samples == lazy.mpc.samples
        assert not eager.health.counts[Fault.INTERNAL]


@pytest.mark.parametrize("seed", range(16))
def test_it_changes_no_estimate_command_or_sample(seed):
    rng = np.random.default_rng(seed)
    events = (
        Event(GHOST, rng.uniform(1, 3), speed=0.0, gap=15.0),
        Event(RAMP, 4.0, 0.0, rng.uniform(2, 6)),
        Event(DROPOUT, rng.uniform(4, 7), duration=0.5),
        Event(RAMP, 12.0, 10.0, 2.0),
    )
    drive = Drive(
        Scenario(20, 12, events=events),
        dead_time=[0.1, 0.05, 0.25, 0.1][seed % 4],
        seed=seed,
        sensor=["radar", "camera", "exact"][seed % 3],
        sensor_latency=rng.choice([0.0, 0.04, 0.08]),
        slope=rng.uniform(-0.1, 0.1),
    )
    for tick in range(1000):
        applied = (0.8 * drive.command, not 100 < tick < 130) if seed % 2 else None
        drive.tick(30.0 * (rng.random() < 0.01), applied, is_heard=not 850 < tick < 890)
        drive.assert_both_agree()


@pytest.mark.parametrize("tracker", [EgoTracker, LeadTracker])
def test_a_failure_between_steps_is_reported_at_once_and_the_commands_go_on(tracker, monkeypatch):
    drive = Drive(Scenario(20, 20))
    for _ in range(51):
        drive.tick()
    with monkeypatch.context() as patch:
        patch.setattr(tracker, "update", lambda self, reading: 1 / 0)
        drive.tick()
    assert "ZeroDivisionError" in drive.eager.health.take_news()[Fault.INTERNAL]
    for _ in range(50):
        drive.tick()
    assert drive.eager.last.status is not Status.FALLBACK
    assert drive.command == pytest.approx(0, abs=0.2)
