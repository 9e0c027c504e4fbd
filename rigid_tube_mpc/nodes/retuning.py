"""Changes of settings while driving, without a pause in the commands."""

from __future__ import annotations

from concurrent.futures import Future, ThreadPoolExecutor

from ..following import ControllerSettings, Follower
from ..following.tube.models import design_for
from ..mpc import TubeDesign


class Retuning:
    """A new time gap needs a new tube, which a thread builds while the old one drives on."""

    def __init__(self) -> None:
        self._worker = ThreadPoolExecutor(max_workers=1)
        self._design: Future[TubeDesign] | None = None
        self._time_gap = 0.0

    def request(self, follower: Follower, settings: ControllerSettings) -> None:
        """Apply what can be applied now, and start on the rest. A `ValueError` refuses it all."""
        follower.retune(settings.replace(time_gap=follower.settings.time_gap))
        self.cancel()
        self._time_gap = settings.time_gap
        if settings.time_gap != follower.settings.time_gap:
            self._design = self._worker.submit(design_for, settings)

    def finish(self, follower: Follower) -> None:
        """Switch to the new tube if it is ready. A `ValueError` says that it cannot be built."""
        if self._design is not None and self._design.done():
            design, self._design = self._design, None
            design.result()
            follower.retune(follower.settings.replace(time_gap=self._time_gap))

    def cancel(self) -> None:
        """Drop the change that is under way, if any."""
        if self._design is not None:
            self._design.cancel()
        self._design = None
