"""Whether the brakes give what is stated, from how the speed answered the last braking."""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from ...arrays import Array
from ..settings import ControllerSettings

_SAMPLE_INTERVAL_NS, _FIT_INTERVAL_NS = 95_000_000, 1_000_000_000
_AFTERMATH_NS = 4_000_000_000  # for this long after braking, the fit can still get better
_KEPT_SAMPLES, _FEWEST_SAMPLES = 200, 24
_SAMPLES_PER_CHANGE = 8  # over which one change of speed is taken
_SLOWEST = 0.5  # m/s: below this, the brakes may already be holding the car
# Braking that only makes up for a hill slows nothing, and looks just like brakes that fail.
_LEAST_SLOWING = 0.6  # m/s²
_RELEASED = 0.4  # of the hardest braking: less, before and after it, shows the slope
_CREST = 1.2  # m/s²: a shortfall that needs no release, since hardly a road steepens that suddenly
_TOLERANCE = 0.06  # of the stated braking
_PROOF = 3.0  # standard deviations
_LEAST_SCATTER = 0.03  # m/s²
_LEAST_CUT = 0.4  # m/s²: what a limit of grip must have cut off
_COMPARABLE = 0.7  # of the braking that showed a weakness: it takes this much to clear it
_BIAS_MEMORY = 3.0  # s for which a shortfall lingers in the bias
_SLOPE_CHANGE = 0.03  # m/s³
# What else may be wrong, as standard deviations: the slope (m/s²), its change (m/s³), the drive's
# gain, the dead time (s), the lag (as a share of the way to the slow drive), a hill,
# and the brakes' gain.
_DOUBTS = np.array([3.0, _SLOPE_CHANGE, 0.3, 0.3, 2.0, 1.0, 3.0])
_USUAL_SCATTER = 0.1  # m/s²: against which those are weighed


class _Fit(NamedTuple):
    """The brakes gave `share` of the modelled braking, as far as that was within `reach`."""

    share: float
    spread: float
    scatter: float
    reach: float


class BrakeWatch:
    """Regresses the changes of speed on the modelled braking, beside all else that may be wrong.

    A finding stands until braking that is about as hard contradicts it.

    share: how much of the stated full braking is counted on. It falls to a finding at a pace that
        comfortable braking can follow.
    lack: how much of the bias is the brakes' weakness, and so no slope.
    """

    def __init__(self, settings: ControllerSettings) -> None:
        self._full = -settings.full_braking
        self._samples: deque[tuple[int, float, float, float]] = deque(maxlen=_KEPT_SAMPLES)
        self._gain, self._shown_at, self._grip = 1.0, 0.0, math.inf
        self._fitted_at = self._braked_at = 0
        self._comfort, self._least_bias = settings.comfort_acceleration, math.inf
        self.share, self.lack, self._braking = 1.0, 0.0, 0.0

    @property
    def finding(self) -> str:
        """What is wrong with the brakes, in words, if anything."""
        if self._grip < self._gain * self._full:
            return f"the brakes give no more than {self._grip:.1f} of {self._full:.1f} m/s^2"
        return f"the brakes give {self._gain:.0%} of what is stated" if self._gain < 1 else ""

    def take_over(self, other: BrakeWatch) -> None:
        """Keep what `other` has found."""
        self._gain, self._shown_at, self._grip = other._gain, other._shown_at, other._grip
        self.share = other.share

    def add(self, stamp: int, speed: float, drive: float, slow_drive: float, bias: float) -> None:
        """Take in a measured speed, and the tracker's values as in an `EgoEstimate`."""
        samples = self._samples
        if speed < _SLOWEST:
            self.interrupt()
            self.share = self._found
        elif not samples or stamp - samples[-1][0] >= _SAMPLE_INTERVAL_NS:
            seconds = (stamp - samples[-1][0]) / 1e9 if samples else 0.0
            samples.append((stamp, speed, drive, slow_drive))
            self._braked_at = stamp if drive < -_LEAST_SLOWING else self._braked_at
            if stamp - self._fitted_at >= _FIT_INTERVAL_NS:
                self._fitted_at = stamp
                self._judge()
            # The braking distance goes with speed² / share.
            self.share = max(self._found, 1 / (1 / self.share + self._comfort * seconds / speed))
            self._least_bias = min(bias, self._least_bias + _SLOPE_CHANGE * seconds)
            self._braking = max(-drive, self._braking * math.exp(-seconds / _BIAS_MEMORY))
            self.lack = min(bias - self._least_bias, (1 - self.share) * self._braking)

    def interrupt(self) -> None:
        """Declare that the next sample does not continue the last."""
        self._judge()
        self._samples.clear()
        self._least_bias, self.lack, self._braking = math.inf, 0.0, 0.0

    @property
    def _found(self) -> float:
        return min(self._gain, self._grip / self._full)

    def _judge(self) -> None:
        samples = self._samples
        if len(samples) < _FEWEST_SAMPLES or samples[-1][0] - self._braked_at > _AFTERMATH_NS:
            return
        log = _Log(np.array(samples))
        braking, at = log.braking, int(log.braking.argmax())
        hardest, before, after = braking[at], braking[: at + 1].min(), braking[at:].min()
        if hardest - before < _LEAST_SLOWING or log.measured[at] > -_LEAST_SLOWING:
            return
        fit = log.explain(before, hardest)
        given = fit.share * min(hardest, fit.reach)
        slowing, least = given - fit.share * before, braking.min()
        is_released = max(before, after) - least < _RELEASED * (hardest - least)
        if slowing >= _LEAST_SLOWING and (is_released or hardest - before - slowing > _CREST):
            self._conclude(fit, float(hardest), float(given))

    def _conclude(self, fit: _Fit, hardest: float, given: float) -> None:
        if fit.reach < math.inf:
            self._grip = given
        elif given > self._grip + _LEAST_CUT:
            self._grip = math.inf
        is_comparable = hardest >= _COMPARABLE * self._shown_at
        if fit.share + _PROOF * fit.spread < 1 - _TOLERANCE:
            if is_comparable or fit.share < self._gain:
                self._gain, self._shown_at = fit.share, hardest
        elif is_comparable and fit.share - _PROOF * fit.spread > self._gain:
            self._gain, self._shown_at = (
                (fit.share, hardest) if fit.share < 1 - _TOLERANCE else (1.0, 0.0)
            )


class _Log:
    """An unbroken stretch of driving, as means over short and overlapping times."""

    def __init__(self, samples: Array) -> None:
        stamps, speed, self._drive, self._slow_drive = samples.T
        time = (stamps - stamps.mean()) / 1e9
        self._steps, self._spans = np.diff(time), _changes(time)
        self.measured = _changes(speed) / self._spans
        self.braking = self._mean(np.maximum(-self._drive, 0.0))
        pull = self._mean(np.maximum(self._drive, 0.0))
        self._pull, self._others = pull, [np.ones(len(pull)), self._mean(time), pull]

    def explain(self, gentlest: float, hardest: float) -> _Fit:
        """Return the plain fit, unless a limit of grip or a descent explains clearly more."""
        fit = self._fit(math.inf)
        if fit.scatter > _LEAST_SCATTER:
            cut = self._best_cut(gentlest, hardest)
            if self._is_better(cut, fit) and cut.share * (hardest - cut.reach) > _LEAST_CUT:
                fit = cut
        if fit.share < 1 - _TOLERANCE:  # a descent may have begun, or ended, with the braking
            for way in slice(None), slice(None, None, -1):
                hilly = self._fit(fit.reach, np.maximum.accumulate(self.braking[way])[way])
                if hilly.share > fit.share and self._is_better(hilly, fit):
                    fit = hilly
        return fit

    def _fit(self, reach: float, hill: Array | float = 0.0) -> _Fit:
        """Fit brakes that follow the modelled braking up to `reach`, beside a slope like `hill`."""
        drive = np.maximum(self._drive, -reach)
        braking = self._mean(np.minimum(drive, 0.0))
        slower = self._mean(np.maximum(self._slow_drive, -reach) - drive)
        timing = _changes(drive) / self._spans
        causes = np.array([*self._others, timing, slower, np.full_like(timing, hill), braking])
        unexplained = self.measured - self._pull - braking
        inverse = np.linalg.inv(causes @ causes.T + np.diag((_USUAL_SCATTER / _DOUBTS) ** 2))
        errors = inverse @ causes @ unexplained
        scatter = math.sqrt(np.mean((unexplained - errors @ causes) ** 2))
        # Overlapping changes share their errors.
        spread = max(scatter, _LEAST_SCATTER) * math.sqrt(inverse[-1, -1] * _SAMPLES_PER_CHANGE)
        return _Fit(1 + float(errors[-1]), spread, scatter, reach)

    def _best_cut(self, lowest: float, highest: float) -> _Fit:
        """Fit brakes that saturate somewhere between these two."""
        best = minimize_scalar(
            lambda reach: self._fit(reach).scatter,
            bounds=(lowest, highest),
            method="bounded",
            options={"xatol": _LEAST_SCATTER},
        )
        return self._fit(float(best.x))

    def _is_better(self, one: _Fit, other: _Fit) -> bool:
        gained = (other.scatter**2 - one.scatter**2) * len(self.braking) / _SAMPLES_PER_CHANGE
        return gained > (_PROOF * max(one.scatter, _LEAST_SCATTER)) ** 2

    def _mean(self, values: Array) -> Array:
        areas = (values[1:] + values[:-1]) / 2 * self._steps
        return _changes(np.concatenate([[0.0], np.cumsum(areas)])) / self._spans


def _changes(values: Array) -> Array:
    return values[_SAMPLES_PER_CHANGE:] - values[:-_SAMPLES_PER_CHANGE]
