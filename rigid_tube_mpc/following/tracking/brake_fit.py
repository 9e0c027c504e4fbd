"""A regression of the changes of speed on the modelled braking, beside all else that may be off."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from ...arrays import Array

SAMPLES_PER_CHANGE = 8  # over which one change of speed is taken
TOLERANCE = 0.06  # of the stated braking
PROOF = 3.0  # standard deviations
LEAST_CUT = 0.4  # m/s²: what the brakes must lack, since a gentle hill can look like less
SLOPE_CHANGE = 0.03  # m/s³, on an even road
_STRONGEST = 1.3  # of the stated braking: a fit that needs more explains something else
_LEAST_SCATTER = 0.03  # m/s²
_HILL_TIME, _HILL_PULL = 2.0, 0.4  # s, m/s²: the standard deviations of one hill's width and height
# What else may be wrong, as standard deviations: the slope (m/s²), its change (m/s³), the drive's
# gain, the dead time (s), the lag (as a share of the way to the slow drive), and the brakes' gain.
_DOUBTS = np.array([3.0, SLOPE_CHANGE, 0.3, 0.3, 2.0, 3.0])
_USUAL_SCATTER = 0.1  # m/s²: against which those are weighed


class Fit(NamedTuple):
    """The brakes gave `share` of the modelled braking, as far as that was within `reach`.

    scatter, worst: the root mean square of the residuals, and the largest, in m/s².
    """

    share: float
    spread: float
    scatter: float
    worst: float
    reach: float


class BrakeLog:
    """An unbroken stretch of driving, as means over short and overlapping times."""

    def __init__(self, samples: Array) -> None:
        stamps, speed, self._drive, self._slow_drive = samples.T
        time = (stamps - stamps.mean()) / 1e9
        self._steps, self._spans = np.diff(time), _changes(time)
        self.measured = _changes(speed) / self._spans
        self.braking = self._mean(np.maximum(-self._drive, 0.0))
        self._pull, self.time = self._mean(np.maximum(self._drive, 0.0)), self._mean(time)
        self._even = np.zeros((0, len(self.time)))

    def explain(self, gentlest: float, hardest: float) -> Fit:
        """Return the plain fit, unless a limit of grip or hills explain clearly more."""
        fit = self._fit_on(self._even, gentlest, hardest)
        if fit.share >= 1 - TOLERANCE and fit.reach == math.inf:
            return fit
        tops = np.arange(self.time[0] - _HILL_TIME, self.time[-1] + 2 * _HILL_TIME, _HILL_TIME)
        hills = _HILL_PULL * np.exp(-(((self.time - tops[:, None]) / _HILL_TIME) ** 2) / 2)
        # A descent may also have begun, or ended, just with the braking.
        crests = [np.maximum.accumulate(self.braking[::way])[None, ::way] for way in (1, -1)]
        hilly = (self._fit_on(road, gentlest, hardest) for road in (hills, *crests))
        better = [one for one in hilly if self._is_better(one, fit)]
        return max(better, key=lambda one: one.share + PROOF * one.spread, default=fit)

    def _fit_on(self, road: Array, gentlest: float, hardest: float) -> Fit:
        """Fit brakes that may saturate between these two, on a slope made of the rows of `road`."""
        fit = self._fit(math.inf, road)
        if fit.scatter <= _LEAST_SCATTER:
            return fit
        best = minimize_scalar(
            lambda reach: self._fit(reach, road).scatter,
            bounds=(gentlest, hardest),
            method="bounded",
            options={"xatol": _LEAST_SCATTER},
        )
        cut = self._fit(float(best.x), road)
        cut_off = min(cut.share * (hardest - cut.reach), hardest - cut.share * cut.reach)
        is_cut = cut_off > LEAST_CUT and cut.share < _STRONGEST
        return cut if is_cut and self._is_better(cut, fit) else fit

    def _fit(self, reach: float, road: Array) -> Fit:
        """Ridge regression, for brakes that follow the modelled braking up to `reach`."""
        drive = np.maximum(self._drive, -reach)
        braking = self._mean(np.minimum(drive, 0.0))
        slower = self._mean(np.maximum(self._slow_drive, -reach) - drive)
        timing = _changes(drive) / self._spans
        causes = np.vstack(
            [road, np.ones(len(timing)), self.time, self._pull, timing, slower, braking]
        )
        unexplained = self.measured - self._pull - braking
        doubts = np.append(np.ones(len(road)), _DOUBTS)
        inverse = np.linalg.inv(causes @ causes.T + np.diag((_USUAL_SCATTER / doubts) ** 2))
        errors = inverse @ causes @ unexplained
        residuals = unexplained - errors @ causes
        scatter, worst = math.sqrt(np.mean(residuals**2)), float(np.abs(residuals).max())
        # Overlapping changes share their errors.
        spread = max(scatter, _LEAST_SCATTER) * math.sqrt(inverse[-1, -1] * SAMPLES_PER_CHANGE)
        return Fit(1 + float(errors[-1]), spread, scatter, worst, reach)

    def _is_better(self, one: Fit, other: Fit) -> bool:
        gained = (other.scatter**2 - one.scatter**2) * len(self.braking) / SAMPLES_PER_CHANGE
        return gained > (PROOF * max(one.scatter, _LEAST_SCATTER)) ** 2

    def _mean(self, values: Array) -> Array:
        areas = (values[1:] + values[:-1]) / 2 * self._steps
        return _changes(np.concatenate([[0.0], np.cumsum(areas)])) / self._spans


def _changes(values: Array) -> Array:
    return values[SAMPLES_PER_CHANGE:] - values[:-SAMPLES_PER_CHANGE]
