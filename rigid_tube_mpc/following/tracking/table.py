"""The table of tracks: the lead, and the car beyond it."""

from __future__ import annotations

from ..lane.choice import Choice
from ..settings import ControllerSettings
from .estimate import Obstacle
from .track import Track, TrackState


class Tracks:
    """Nearest first. A sensor that chooses the lead itself fills only the first row."""

    def __init__(self, settings: ControllerSettings) -> None:
        self.lead = Track(settings)
        self._beyond = Track(settings, TrackState.MISSING)

    def miss(self) -> None:
        """Take in the news that the road is free."""
        self.lead.miss()
        self._beyond.miss()

    def rearrange(self, choice: Choice) -> None:
        """Take in what a list says of all but the lead's own frame."""
        settings = self.lead.settings
        for frame in choice.departed:  # it was seen to go, so it is not predicted on
            if self.lead.follows(frame):
                self.lead = self._beyond
                self.lead.succeed(frame, settings)
            elif not self._beyond.follows(frame):
                continue
            self._beyond = Track(settings, TrackState.MISSING)
        if choice.beyond:
            self._beyond.update(choice.beyond)
        else:
            self._beyond.miss()

    def advance(self, instant: int, odometer: float, ego_speed: float) -> None:
        """Bring every track to a control instant."""
        self.lead.advance(instant, odometer, ego_speed)
        if not self.lead.settings.takes_objects:
            return
        self._beyond.release()  # the lead may hide it at any time, so it is never waited for
        self._beyond.advance(instant, odometer, ego_speed)
        lead, beyond = self.lead.estimate, self._beyond.estimate
        if beyond and lead and lead.is_seen and not beyond.is_seen and beyond.gap <= lead.gap:
            # The lead has driven through where it was thought to be.
            self._beyond = Track(self.lead.settings, TrackState.MISSING)

    @property
    def others(self) -> tuple[Obstacle, ...]:
        """What is in our way besides the lead."""
        return (self._beyond.estimate,) if self._beyond.estimate else ()
