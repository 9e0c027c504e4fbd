"""The follower's record of what went wrong."""

from __future__ import annotations

from collections import Counter
from enum import Enum


class Fault(Enum):
    """The kinds of trouble. The values are the keys in `/diagnostics`."""

    STALE = "stale_state"
    STALE_STEERING = "stale_steering"
    STALE_PLAN = "stale_plan"
    OFF_PLAN = "off_plan"
    NO_TRANSFORM = "no_transform"
    INVALID = "invalid_state"
    WRONG_RATE = "wrong_rate"
    BAD_STAMP = "bad_stamp"
    TIME_JUMP = "time_jump"
    MISSED = "missed_steps"
    FLOOD = "flood"
    VANISHED = "lead_vanished"
    GUESS = "stopped_on_a_guess"
    ROLLING = "rolling_in_hold"
    WHEEL_SLIP = "wheel_slip"
    WEAK_BRAKES = "weak_brakes"
    CONTACT = "unavoidable_contact"
    DEGRADED = "degraded_step"
    OUTSIDE_PRIOR = "outside_prior"
    REFUSED = "refused_request"
    INTERNAL = "internal_error"


class Health:
    """Counts faults, and keeps the latest words on each kind until someone takes them."""

    def __init__(self) -> None:
        self.counts: Counter[Fault] = Counter()
        self._news: dict[Fault, str] = {}

    def report(self, fault: Fault, message: str) -> None:
        """Note one occurrence."""
        self.counts[fault] += 1
        self._news[fault] = message

    def take_news(self) -> dict[Fault, str]:
        """Return the latest message of each kind since the last call."""
        news, self._news = self._news, {}
        return news
