"""How often `identify` is right within its stated uncertainty, on random cars.

    python benchmarks/road/identification.py [--cars 100] [--seed 0] [--takeovers]

The cars share no code with the package. Each has hills, drag, gusts and a noisy speed, and is
driven by feedback on that speed, so that its commands answer its own disturbances. With
--takeovers a driver drives for a while, unannounced, and some commands are missing.
"""

from __future__ import annotations

import argparse
import contextlib
import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from markdown_table import table

from rigid_tube_mpc.recordings.identification.result import (
    NO_LIMITER,
    Identified,
    Unidentified,
    identify,
)
from rigid_tube_mpc.recordings.identification.series import Log, Series

TICK = 0.005  # s
NAMES = "dead_time", "actuator_lag", "brake_gain", "max_braking_jerk"


class TrueCar(NamedTuple):
    """A car, its road, its sensor and its driver. A jerk of 0 is no limiter."""

    dead_time: float = 0.2
    actuator_lag: float = 0.4
    brake_gain: float = 0.8
    max_braking_jerk: float = 0.0
    drive_gain: float = 1.0
    grip: float = 12.0  # m/s²
    slope: float = 0.0
    hills: float = 0.0  # the slope's swing
    gusts: float = 0.0  # m/s²
    noise: float = 0.02  # m/s
    noise_memory: float = 0.0  # s
    resolution: float = 1e-4  # m/s
    speed_rate: int = 10  # Hz
    command_rate: int = 10  # Hz
    hardest: float = 4.0  # m/s²: the driver's braking
    seconds: float = 120.0


class Takeover(NamedTuple):
    """A driver who makes for speeds of their own, while the command is "zero", "held" or "live"."""

    start: float
    end: float
    command: str = "zero"


def random_takeovers(car: TrueCar, rng: np.random.Generator) -> list[Takeover]:
    """Draw one of 5 to 25 s in each half of the drive."""
    half, kind = car.seconds / 2, str(rng.choice(["zero", "held", "live"]))
    starts = [max(first + rng.uniform(-10, half - 25), 0.0) for first in (0, half + 10)]
    return [Takeover(start, start + rng.uniform(5, 25), kind) for start in starts]


def with_holes(log: Log, rng: np.random.Generator) -> Log:
    """Return the log without one command in 50, nor those of three stretches of up to 2 s."""
    time, command = log.command
    is_kept = rng.random(len(time)) > 0.02
    for start in rng.uniform(0, time[-1], 3):
        is_kept &= (time < start) | (time > start + rng.uniform(0, 2))
    return log._replace(command=Series(time[is_kept], command[is_kept]))


def random_car(rng: np.random.Generator) -> TrueCar:
    """Draw everything."""
    return TrueCar(
        dead_time=rng.integers(0, 101) * TICK,
        actuator_lag=rng.uniform(0.1, 0.8),
        brake_gain=rng.uniform(0.6, 1.3),
        max_braking_jerk=rng.uniform(2, 10) * rng.integers(2),
        drive_gain=rng.uniform(0.8, 1.1),
        slope=rng.uniform(-0.04, 0.04),
        hills=rng.uniform(0, 0.03),
        gusts=rng.uniform(0, 0.05),
        noise=rng.uniform(0.005, 0.06),
        noise_memory=rng.uniform(0, 0.2) * rng.integers(2),
        resolution=rng.choice([1e-4, 0.01, 0.1 / 3.6]),
        speed_rate=rng.choice([10, 20, 50]),
        command_rate=rng.choice([10, 20]),
        hardest=rng.uniform(1.5, 5),
        seconds=rng.uniform(90, 300),
    )


def drive(car: TrueCar, rng: np.random.Generator, takeovers: Sequence[Takeover] = ()) -> Log:
    """Return the log of a drive whose wanted speed changes every 4 to 14 s, at times to a stop."""
    speed = wanted = goal = seen = 12.0
    force = command = limited = place = error = gust = rate = next_goal = pedal = next_pedal = 0.0
    line, speeds, commands = deque([0.0] * round(car.dead_time / TICK)), [], []
    kept = math.exp(-1 / car.speed_rate / car.noise_memory) if car.noise_memory else 0.0
    share, wavelength = -math.expm1(-TICK / car.actuator_lag), rng.uniform(300, 1500)
    sensing, commanding = (round(1 / hz / TICK) for hz in (car.speed_rate, car.command_rate))
    for tick in range(round(car.seconds / TICK)):
        time = tick * TICK
        if tick % sensing == 0:
            error = kept * error + math.sqrt(1 - kept**2) * rng.normal(0, car.noise)
            seen = round((speed + error) / car.resolution) * car.resolution * (speed > 0)
            speeds.append((time, seen))
        if tick % commanding == 0:
            step = commanding * TICK
            if time >= next_goal:
                goal, next_goal = max(rng.uniform(-3, 28), 0.0), time + rng.uniform(4, 14)
                rate = rng.uniform(0.5, car.hardest if goal < wanted else 2.0)
            change = min(max(goal - wanted, -rate * step), rate * step)
            wanted += change
            command = min(max(change / step + 0.4 * (wanted - seen), -car.hardest), 2.5)
            logged = command
            if takeover := next((one for one in takeovers if one.start <= time < one.end), None):
                if time >= next_pedal:
                    pedal, next_pedal = rng.uniform(-2.5, 2), time + rng.uniform(2, 6)
                held = commands[-1][1] if commands else 0.0
                logged = {"zero": 0.0, "held": held, "live": command}[takeover.command]
                command = abs(pedal) if seen < 5 else -abs(pedal) if seen > 30 else pedal
                wanted += (seen - wanted) * step
            commands.append((time, logged))
            gust += -gust * step + rng.normal(0, car.gusts * math.sqrt(2 * step))
        limited = max(command, limited - (car.max_braking_jerk or math.inf) * TICK)
        line.append(limited)
        asked, before = line.popleft(), force
        given = asked * car.drive_gain if asked > 0 else max(asked * car.brake_gain, -car.grip)
        force += share * (given - force)
        slope = car.slope + car.hills * math.sin(math.tau * place / wavelength)
        pull = gust - 9.81 * slope - 0.1 - 3e-4 * speed**2
        speed = max(speed + ((before + force) / 2 + pull) * TICK, 0.0)
        place += speed * TICK
    return Log(Series(*np.transpose(speeds)), Series(*np.transpose(commands)))


def wrong(car: TrueCar, found: Identified) -> list[str]:
    """Return the names of all that is stated and untrue."""
    names = [
        name
        for name, (value, uncertainty) in found.known.items()
        if name in NAMES and abs(value - getattr(car, name)) > uncertainty
    ]
    is_ruled_out = 0 < car.max_braking_jerk <= min(found.least_jerk, NO_LIMITER)
    if is_ruled_out and "max_braking_jerk" in found.unknown:
        names.append("max_braking_jerk")
    return names + ["saturation"] * ("saturation" in found.known)


def trial(seed: int, number: int) -> tuple[TrueCar, Identified]:
    """Draw a car, drive it, and identify it."""
    rng = np.random.default_rng([seed, number])
    car = random_car(rng)
    return car, identify(drive(car, rng))


def shared_trial(seed: int, number: int) -> tuple[TrueCar, Identified, list[Takeover]]:
    """Likewise, with takeovers and missing commands."""
    rng = np.random.default_rng([seed, number])
    takeovers = random_takeovers(car := random_car(rng), rng)
    return car, identify(with_holes(drive(car, rng, takeovers), rng)), takeovers


def used_seconds(found: Identified, takeovers: Sequence[Takeover]) -> float:
    """Return how much of these takeovers the fit has used."""
    time, is_joined = found.evidence.logged, found.evidence.is_joined
    spans = (is_joined & (one.start < time[1:]) & (time[1:] < one.end) for one in takeovers)
    return sum(float(np.diff(time)[span].sum()) for span in spans)


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cars", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--takeovers", action="store_true")
    arguments = parser.parse_args()
    numbers, shared = range(arguments.cars), []
    if arguments.takeovers:
        for number in numbers:
            with contextlib.suppress(Unidentified):
                shared.append(shared_trial(arguments.seed, number))
        results = [(car, found) for car, found, _ in shared]
    else:
        results = [trial(arguments.seed, number) for number in numbers]
    rows = []
    for name in NAMES:
        having = [(car, one) for car, one in results if name != NAMES[-1] or getattr(car, name)]
        known = [(getattr(car, name), *one.known[name]) for car, one in having if name in one.known]
        truth, value, uncertainty = np.reshape(known, (-1, 3)).T
        misses = sum(name in wrong(*result) for result in results)
        medians = (f"{np.median(column):.3f}" for column in (abs(value - truth), uncertainty))
        rows.append((name, f"{len(known)} of {len(having)}", *medians, misses))
    table("Identification", ("", "Known", "Median error", "Median uncertainty", "Wrong"), rows)
    right = sum(not wrong(*result) for result in results)
    print(f"\nRight in all that is stated: {right} of {len(results)} cars")
    print(f"Refused: {arguments.cars - len(results)} cars")
    taken = sum(bool(found.logs[0].takeovers) for _, found in results)
    print(f"A takeover was found for {taken} cars")
    for kind in sorted({spans[0].command for *_, spans in shared}):
        drives = [one for one in shared if one[2][0].command == kind]
        used = sum(used_seconds(found, spans) for _, found, spans in drives)
        whole = sum(min(s.end, car.seconds) - s.start for car, _, spans in drives for s in spans)
        print(f"Left out of the takeovers under a {kind} command: {1 - used / whole:.0%}")


if __name__ == "__main__":
    main()
