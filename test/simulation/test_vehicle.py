"""The simulated car against a plain integration in small steps."""

import numpy as np
import pytest

from rigid_tube_mpc.simulation.configuration import load_configuration
from rigid_tube_mpc.simulation.settings import SimulatorSettings
from rigid_tube_mpc.simulation.vehicles import Vehicle

WORLD, TICK = load_configuration("road").simulator, 0.0005


@pytest.mark.parametrize("seed", range(12))
def test_a_command_passes_the_limiter_the_gain_the_lag_and_the_grip(seed):
    rng = np.random.default_rng(seed)
    gain, lag, delay = rng.uniform(0.5, 1.3), rng.uniform(0.1, 0.6), rng.integers(600)
    jerk, grip = rng.uniform(1, 12) * (seed % 3 > 0), rng.uniform(1.5, 5) * (seed % 2)
    settings = WORLD.replace(
        vehicle_brake_gain=gain,
        vehicle_max_braking_jerk=jerk,
        vehicle_grip=grip,
        vehicle_lag=lag,
        vehicle_dead_time=delay * TICK,
    )
    car, commands = Vehicle(settings, 0, 30), np.repeat(rng.uniform(-7, 3, 5), 8)
    for command in commands:
        car.advance(command)

    position, speed, level, drive = 0, 30, 0, 0
    for command in np.r_[np.zeros(delay), np.repeat(commands, 200)][:8000].tolist():
        level = max(command, level - jerk * TICK) if jerk else command
        drive += (min(level, 0) * gain + max(level, 0) - drive) * TICK / lag
        force = min(max(drive, -grip), grip) if grip else drive
        speed += force * TICK
        position += speed * TICK
    found = car.position, car.velocity, car.acceleration
    assert found == pytest.approx((position, speed, force), abs=0.025)


@pytest.mark.parametrize("name", ["vehicle_brake_gain", "vehicle_max_braking_jerk", "vehicle_grip"])
def test_the_papers_plant_refuses_what_it_does_not_have(name):
    with pytest.raises(ValueError, match=f"{name}: needs plant: vehicle"):
        SimulatorSettings(**{name: 2.0})
