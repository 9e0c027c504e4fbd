"""What a log shows of a car, and what it cannot."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from .evidence import ROLLING_SPEED, TICK, Evidence, evidence_in
from .fit import Estimate, Fit, fit_car
from .log import Log, Series
from .response import Car, Response

_STEPS = "at a steady speed, step the command by 1 m/s^2 or more, hold it for 3 s, and step back"
MANOEUVRES = {
    "dead_time": f"{_STEPS}. Do so five times, and log the speed at 10 Hz or more",
    "actuator_lag": f"{_STEPS}. Do so five times, and log the speed at 10 Hz or more",
    "brake_gain": "from a steady speed, command -2 m/s^2 or harder for 3 s, three times",
    "max_braking_jerk": "on a closed road, step the command from 0 to min_acceleration at once, "
    "hold it for 2 s, and do so three times",
}
# A limiter that is faster than this costs the hardest braking under 0.15 s.
NO_LIMITER = 20.0  # m/s³
_SETTLING, _SETTLING_LAGS = 2.0, 4.0  # s at least, and lags after the dead time
_LEAST_SECONDS, _LEAST_SPEEDS = 5.0, 20
_LEAST_EXCITATION = 0.2  # m/s²: the spread of the commands
_LEAST_BRAKING = 0.5  # m/s²: below this the engine and the air do the braking
# A value is unknown if it is less certain than this, and than half of itself.
_VAGUEST_TIME, _VAGUEST_GAIN = 0.15, 0.15  # s, and a share
_GAINS = 0.2, 3.0  # beyond these, a unit or a sign is wrong
# The model's own error, however good the log: a tick for the times, and this share for the rest.
_RESOLUTION = {"brakes": 0.01, "drive": 0.01, "jerk": 0.05, "saturation": 0.02}
_SPAN, _HILL = 0.5, 20.0  # s: of an acceleration, and of the mean that is taken for the slope


class Identified(NamedTuple):
    """A log's answer.

    known: by the name of the parameter, and also `delay` (both times together), `drive_gain`,
        and `saturation` (the size of the command beyond which the brakes give no more).
        A `max_braking_jerk` of 0 says that there is no limit below `NO_LIMITER`.
    least_jerk: a limiter is ruled out up to this, in m/s³.
    """

    known: dict[str, Estimate]
    least_jerk: float
    evidence: Evidence
    fit: Fit

    @property
    def unknown(self) -> dict[str, str]:
        """The manoeuvre that would show each parameter that is not known."""
        return {name: text for name, text in MANOEUVRES.items() if name not in self.known}

    @property
    def hardest_command(self) -> float:
        """The hardest braking that was asked for a whole `_SPAN` while the car rolled."""
        return _hardest(self.evidence)

    def accelerations(self, car: Car | None = None, brake_gain: float = 1.0) -> tuple[Array, Array]:
        """Return the log's and the fit's, or another car's, around each speed. NaN is left out."""
        evidence, estimates = self.evidence, self.fit.estimates
        response, gains = (
            Response(evidence),
            [estimates[part].value for part in ("brakes", "drive")],
        )
        logged = _rates(evidence, evidence.speed)
        fitted = _rates(evidence, response(self.fit.car) @ gains)
        pull = _around(evidence.time, logged - fitted, _HILL)
        if car:
            fitted = _rates(evidence, response(car) @ [brake_gain, 1.0])
        return logged, fitted + pull


def identify(log: Log, speed_scale: float = 1.0) -> Identified:
    """Identify the car, or raise a `ValueError` that says what the log lacks."""
    found = _identified(log.speed, log.command, speed_scale)
    if log.upstream is None:
        return found
    # A limiter between our commands and those that acted shows only from ours.
    try:
        ours = _identified(log.speed, log.upstream, speed_scale)
    except ValueError:
        return found
    name = "max_braking_jerk"
    known = {other: value for other, value in found.known.items() if other != name}
    limits = [one.known[name] for one in (ours, found) if one.known.get(name, (0,))[0]]
    if limits or name in ours.known:
        known[name] = min(limits, default=Estimate(0.0, 0.0))
    return found._replace(known=known, least_jerk=ours.least_jerk)


def _identified(speed: Series, command: Series, speed_scale: float) -> Identified:
    fit = fit_car(evidence := _excited(speed, command, speed_scale, _SETTLING))
    known = _known(fit, evidence)
    if (settling := fit.car.dead_time + _SETTLING_LAGS * fit.car.lag) > 2 * _SETTLING:
        fit = fit_car(evidence := _excited(speed, command, speed_scale, settling))
        known = _known(fit, evidence)
    return Identified(known, fit.least_jerk, evidence, fit)


def _excited(speed: Series, command: Series, speed_scale: float, settling: float) -> Evidence:
    evidence = evidence_in(speed, command, speed_scale, settling)
    is_inner = evidence.is_joined[:-1] & evidence.is_joined[1:]
    if evidence.glitches > evidence.seconds:
        raise ValueError(
            "most changes of the speed are too large for the commands. Check the units"
        )
    if evidence.seconds < _LEAST_SECONDS or is_inner.sum() < _LEAST_SPEEDS:
        raise _too_little(
            f"the car is faster than {ROLLING_SPEED * speed_scale:.2g} m/s under known commands "
            f"for only {evidence.seconds:.1f} s and {is_inner.sum()} speeds"
        )
    if (spread := np.ptp(evidence.commands_at(evidence.time[1:-1][is_inner]))) < _LEAST_EXCITATION:
        raise _too_little(f"the command varies by only {spread:.2f} m/s^2 while the car rolls")
    return evidence


def _too_little(cause: str) -> ValueError:
    return ValueError(
        f"has too little excitation to identify the car: {cause}. Record this: {_STEPS}. "
        "Do so five times, both up and down"
    )


def _known(fit: Fit, evidence: Evidence) -> dict[str, Estimate]:
    found = {
        name: Estimate(value, width + (_RESOLUTION.get(name, 0.0) * abs(value) or TICK))
        for name, (value, width) in fit.estimates.items()
    }
    gains = [found[part] for part in ("brakes", "drive")]
    clear = [gain.value for gain in gains if gain.uncertainty < abs(gain.value) / 2]
    if not clear:
        raise _too_little("the speed shows no clear answer to the commands")
    if not any(_GAINS[0] <= gain <= _GAINS[1] for gain in clear) or min(clear) < 0:
        raise ValueError(
            f"the car gives {min(clear):.3g} times its command. Check the units, and that the "
            "command is an acceleration, negative for braking"
        )
    vaguest = {"dead_time": _VAGUEST_TIME, "lag": _VAGUEST_TIME, "delay": _VAGUEST_TIME}
    names = {"lag": "actuator_lag", "jerk": "max_braking_jerk"}
    known = {
        names.get(name, name): estimate
        for name, estimate in found.items()
        if name not in ("brakes", "drive")
        and estimate.uncertainty <= max(vaguest.get(name, 0.0), estimate.value / 2)
    }
    for name, gain in zip(("brake_gain", "drive_gain"), gains, strict=True):
        if gain.uncertainty <= _VAGUEST_GAIN:
            known[name] = gain
    if _hardest(evidence) > -_LEAST_BRAKING:
        known.pop("brake_gain", None)
    if "jerk" not in found and fit.least_jerk >= NO_LIMITER:
        known["max_braking_jerk"] = Estimate(0.0, 0.0)
    if not known.keys() & {*MANOEUVRES, "delay"}:
        raise _too_little("the speed's answer to the commands is lost in its noise")
    return known


def _hardest(evidence: Evidence) -> float:
    time = evidence.time[1:][evidence.is_joined]
    back = np.arange(0.0, _SPAN, 5 * TICK)
    return min(float(evidence.commands_at(np.maximum(time[:, None] - back, 0)).max(1).min()), 0.0)


def _rates(evidence: Evidence, speed: Array) -> Array:
    time, breaks = evidence.time, np.append(0, np.cumsum(~evidence.is_joined))
    reach = max(round(_SPAN / 2 / np.median(np.diff(time)[evidence.is_joined])), 1)
    rates, span = np.full(len(time), np.nan), 2 * reach
    seconds = np.where(breaks[span:] == breaks[:-span], time[span:] - time[:-span], np.nan)
    rates[reach:-reach] = (speed[span:] - speed[:-span]) / seconds
    return rates


def _around(time: Array, values: Array, seconds: float) -> Array:
    """Return the mean of the values within `seconds` around each, without the NaN."""
    first, last = time.searchsorted(time - seconds / 2), time.searchsorted(time + seconds / 2)
    sums, counts = (
        np.append(0, np.cumsum(one)) for one in (np.nan_to_num(values), values == values)
    )
    return np.asarray((sums[last] - sums[first]) / np.maximum(counts[last] - counts[first], 1))
