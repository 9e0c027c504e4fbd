"""The learner for a car's disturbances."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...arrays import Array
from ...learning import Block, Learner
from ...learning.widening import Widening

_SPARE_BRAKING = 0.05  # of full braking: left for the plan, and for a slight descent
# About ten escapes more than the rate allows. Beyond this θ, the rate comes before the room.
_MOST_WITHHELD_WIDENING = 1.0


class TrafficLearner(Learner, kept="to_braking_room _successor"):
    """Expects no lasting disturbance, and keeps some of the brakes' room while the escapes allow.

    It does not widen that room away. Samples that leave none are forgotten early, with all before
    them, once `min_samples` later ones can take their place.

    to_braking_room: the share of full braking that a set's tube leaves is this times (levels, 1).
    """

    to_braking_room: Array | None = None

    def load(self) -> Array:
        """Return no lasting disturbance: a lead that braked once does not go on braking."""
        return np.zeros(self.fitter.prior.dimension)

    def restore(self, blocks: Sequence[Block]) -> None:
        """Replace all that was learned with `blocks`."""
        self._successor: Block | None = None
        super().restore(blocks)

    def add_if_unremarkable(self, levels: list[float]) -> bool:
        """Count one sample if it can change nothing, and say so."""
        return self._successor is None and super().add_if_unremarkable(levels)

    def _add_widening(self, levels: list[float], held: list[float], widening: Widening) -> None:
        super()._add_widening(levels, held, widening)
        before, self._successor = self._successor, None
        if not self.memory.forgets or self._has_room(self.memory.maxima()):
            return
        since = Block(1, np.minimum(levels, 1.0))
        if before and before.samples:
            since = Block(before.samples + 1, np.maximum(before.maxima, since.maxima))
        if not self._has_room(since.maxima.tolist()):
            self._successor = since._replace(samples=0)
        elif since.samples < self.min_samples or self.memory.widening > _MOST_WITHHELD_WIDENING:
            self._successor = since
        else:
            self.memory.keep_only(since)
            self._reach = self._wanted()

    def _has_room(self, levels: list[float]) -> bool:
        to_room = self.to_braking_room
        return to_room is None or bool(to_room.dot([*levels, 1.0]) >= _SPARE_BRAKING)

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
