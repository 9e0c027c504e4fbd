"""The part of a log that tells of the drive: the car rolls, and the command is known."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from ...arrays import Array
from .series import Series

TICK = 0.01  # s: the model's step
MAX_HOURS = 12
_SHORTEST_STEP = 0.05  # s: faster speeds are averaged
_LONGEST_HOLD = 5.0  # s: after this, or a few of the log's own steps, a value says nothing
_HELD_STEPS = 3.5
# Below this the brakes hold rather than slow, and many wheel sensors read 0.
ROLLING_SPEED = 0.5  # m/s
# A change of speed is the sensor's if it is beyond the commands of the last seconds by this much.
_GLITCH_GAIN, _GLITCH_PULL = 2.0, 3.0  # a factor, and m/s²: more than any hill
_GLITCH_SPAN, _GLITCH_MEMORY, _GLITCH_REACH = 0.25, 6.0, 1.5  # s
_GLITCH_DEVIATIONS = 6.0


class Evidence(NamedTuple):
    """Its clock starts with the first command, and skips most of each long silence.

    command: the mean of each `TICK`.
    moments, speed: a row of times for each speed, which is the mean over them.
    logged: the log's own time of each speed.
    is_joined: whether the car rolled on known commands from each speed to the next.
    glitches: the seconds left out because no command could have changed the speed so.
    starts: the first speed of each log, where several are joined.
    """

    command: Array
    moments: Array
    speed: Array
    logged: Array
    is_joined: np.ndarray
    glitches: float
    starts: tuple[int, ...] = (0,)

    @property
    def time(self) -> Array:
        """The time of each speed."""
        return np.asarray(self.moments.mean(axis=1))

    @property
    def seconds(self) -> float:
        """How much of the log is used."""
        return float(np.diff(self.time)[self.is_joined].sum())

    @property
    def seconds_by_log(self) -> list[float]:
        """How much of each log is used."""
        used = np.append(np.diff(self.time) * self.is_joined, 0.0)
        return [float(seconds) for seconds in np.add.reduceat(used, self.starts)]

    @property
    def noise(self) -> float:
        """The standard deviation of a speed."""
        return _noise(self.speed, self.is_joined)

    def steps_in(self, seconds: float) -> int:
        """Return how many speeds usually come in this time, and at least 1."""
        steps = np.diff(self.time)[self.is_joined]
        return max(round(seconds / float(np.median(steps))), 1) if len(steps) else 1

    def rates(self, speed: Array, seconds: float) -> Array:
        """Return the acceleration over about this time around each speed, or NaN at a break."""
        time, breaks = self.time, np.append(0, np.cumsum(~self.is_joined))
        reach = self.steps_in(seconds / 2)
        rates, span = np.full(len(time), np.nan), 2 * reach
        apart = np.where(breaks[span:] == breaks[:-span], time[span:] - time[:-span], np.nan)
        rates[reach:-reach] = (speed[span:] - speed[:-span]) / apart
        return rates

    def commands_at(self, time: Array) -> Array:
        """Return the command at each time."""
        return np.asarray(self.command[_ticks(time, self.command)])


def evidence_in(speed: Series, command: Series, speed_scale: float, settling: float) -> Evidence:
    """Select and align. The drive's state is unknown for `settling` s after an unknown command."""
    steps = np.diff(command.time)
    knots = np.append(0.0, np.cumsum(np.minimum(steps, 2 * _LONGEST_HOLD)))
    _check_length(knots[-1])
    is_lost = np.isnan(command.value[:-1]) | (steps > longest_step(steps))
    # Across a loss the drive is put where the next command wants it, which is the least wrong.
    held = np.nan_to_num(np.where(is_lost, command.value[1:], command.value[:-1]))
    edges = np.arange(int(knots[-1] / TICK) + 2) * TICK
    ticks = (
        np.diff(np.interp(edges, knots, np.append(0.0, np.cumsum(held * np.diff(knots))))) / TICK
    )

    group = int(np.clip(round(_SHORTEST_STEP / np.median(np.diff(speed.time))), 1, len(speed.time)))
    whole = len(speed.time) // group * group
    logged, values = (column[:whole].reshape(-1, group) for column in speed)
    moments = np.interp(logged, command.time, knots)
    time, mean = moments.mean(axis=1), values.mean(axis=1)

    known_since = np.maximum.accumulate(np.where(is_lost, knots[1:], 0.0))
    piece = np.clip(knots.searchsorted(moments[:, -1]) - 1, 0, len(steps) - 1)
    is_used = (moments[:, 0] >= known_since[piece] + settling) & (logged[:, -1] <= command.time[-1])
    is_used &= values.min(axis=1) > ROLLING_SPEED * speed_scale
    spans = np.diff(logged.mean(axis=1))
    is_joined = is_used[:-1] & is_used[1:] & (spans <= longest_step(spans))
    is_joined &= known_since[piece[1:]] <= time[:-1]
    is_glitch = _glitches(time, mean, ticks, is_joined)
    lost = float(spans[is_joined & is_glitch].sum())
    return Evidence(ticks, moments, mean, logged.mean(axis=1), is_joined & ~is_glitch, lost)


def joined(parts: Sequence[Evidence]) -> Evidence:
    """Put several logs on one clock, each after the last command of the one before has acted."""
    if len(parts) == 1:
        return parts[0]
    width, rest = max(part.moments.shape[1] for part in parts), round(_LONGEST_HOLD / TICK)
    commands = [np.pad(part.command, rest, "edge") for part in parts]
    offsets = (np.cumsum([0, *map(len, commands)]) + rest) * TICK
    _check_length(offsets[-1])
    moments = [
        np.column_stack([part.moments, *[part.time] * (width - part.moments.shape[1])]) + offset
        for part, offset in zip(parts, offsets, strict=False)
    ]
    return Evidence(
        np.concatenate(commands),
        np.vstack(moments),
        np.concatenate([part.speed for part in parts]),
        np.concatenate([part.logged for part in parts]),
        np.concatenate([np.append(part.is_joined, False) for part in parts])[:-1],
        sum(part.glitches for part in parts),
        tuple(np.cumsum([0, *(len(part.speed) for part in parts[:-1])]).tolist()),
    )


def _check_length(seconds: float) -> None:
    if seconds > MAX_HOURS * 3600:
        raise ValueError(f"expected at most {MAX_HOURS} hours, got {seconds / 3600:.3g}")


def _noise(speed: Array, is_joined: np.ndarray) -> float:
    bends = np.abs(np.diff(speed, 2)[is_joined[:-1] & is_joined[1:]])
    # The median size of white noise's second difference is 1.65 standard deviations.
    return float(np.median(bends)) / 1.65 if len(bends) else 0.0


def longest_step(steps: Array) -> float:
    """Return the time after which a value that usually comes in these steps says nothing."""
    return min(_HELD_STEPS * float(np.median(steps)), _LONGEST_HOLD) if len(steps) else 0.0


def _ticks(time: Array, command: Array) -> np.ndarray:
    return np.asarray(np.minimum((time / TICK + 1e-6).astype(int), len(command) - 1))


def _glitches(time: Array, speed: Array, command: Array, is_joined: np.ndarray) -> np.ndarray:
    """Return which steps are near wheel spin or a wild reading. Weak brakes are never such."""
    is_inner = is_joined[:-1] & is_joined[1:]
    if not is_inner.any():
        return np.zeros_like(is_joined)
    noise = _noise(speed, is_joined)
    step = np.median(np.diff(time)[is_joined])
    span, width = int(np.ceil(_GLITCH_SPAN / step)), round(_GLITCH_MEMORY / TICK) | 1
    recent = [
        extreme(command, width, origin=width // 2)[_ticks(time[span:], command)]
        for extreme in (minimum_filter1d, maximum_filter1d)
    ]
    change, seconds = speed[span:] - speed[:-span], time[span:] - time[:-span]
    slack = _GLITCH_PULL * seconds + _GLITCH_DEVIATIONS * noise
    is_wild = change < _GLITCH_GAIN * np.minimum(recent[0], 0) * seconds - slack
    is_wild |= change > _GLITCH_GAIN * np.maximum(recent[1], 0) * seconds + slack
    breaks = np.append(0, np.cumsum(~is_joined))
    is_wild &= breaks[span:] == breaks[:-span]
    reach = 2 * (round(_GLITCH_REACH / step) + span) + 1
    padded = np.append(is_wild, np.zeros(len(is_joined) - len(is_wild), bool))
    return np.asarray(maximum_filter1d(padded, reach))
