"""The learner for a car's disturbances."""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from ...learning import Learner

_SPARE_BRAKING = 0.05  # of full braking: left for the plan, and for a slight descent
# About ten escapes more than the rate allows. Beyond this θ, the rate comes before the room.
_MOST_WITHHELD_WIDENING = 1.0


class TrafficLearner(Learner):
    """Expects no lasting disturbance, and does not widen away the last of the brakes' room.

    to_braking_room: the share of full braking that a set's tube leaves is this times (levels, 1).
    """

    to_braking_room: Array | None = None

    def load(self) -> Array:
        """Return no lasting disturbance: a lead that braked once does not go on braking."""
        return np.zeros(self.fitter.prior.dimension)

    def _wanted(self) -> list[float]:
        widened, theta, to_room = super()._wanted(), self.memory.widening, self.to_braking_room
        if to_room is None or self.samples < self.min_samples:
            return widened
        if not 0 < theta <= _MOST_WITHHELD_WIDENING:
            return widened
        room = to_room.dot([*widened, 1.0])
        if room >= _SPARE_BRAKING:
            return widened
        seen = np.minimum(self.memory.maxima(), 1.0)
        most_room = to_room.dot([*seen, 1.0])
        # A tube without room covers nothing, so if the samples leave none, nothing is given up.
        if most_room <= max(room, 0.0):
            return widened
        share = max(most_room - _SPARE_BRAKING, 0.0) / (most_room - room)
        levels: list[float] = (seen + share * (widened - seen)).tolist()
        return levels
