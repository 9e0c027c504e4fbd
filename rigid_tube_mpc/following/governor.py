"""Between a robot's own controller and its base: its twist, as fast as we allow."""

from __future__ import annotations

import math
from typing import NamedTuple

from .command import Command
from .drive import DriveSetpoints
from .health import Fault, Health
from .inputs.readings import MAX_YAW_RATE
from .inputs.snapshot import Snapshot
from .settings import ControllerSettings
from .tracking.estimate import EgoEstimate

_ON_THE_SPOT = 0.01  # m/s: a turn with no more forward speed has no curvature to keep


class Twist(NamedTuple):
    """Speeds in the robot's own frame: m/s forwards and to the left, and rad/s to the left."""

    forward: float = 0.0
    left: float = 0.0
    turn: float = 0.0


REST = Twist()


class Governor:
    """Slows forward driving. A turn on the spot, and reversing, pass as they are.

    request: the last sound twist. It is timed by arrival, and one that is stale asks for rest.
    is_slower: whether it was below our speed in the last period, and so was what acted.
    """

    def __init__(self, settings: ControllerSettings, health: Health) -> None:
        self._settings, self._health = settings, health
        self.restart()

    def restart(self) -> None:
        """Forget what was heard and sent."""
        self.request: Twist | None = None
        self._setpoints, self._allowed, self._sent = DriveSetpoints(self._settings), 0.0, 0.0
        self._since: int | None = None
        self.is_slower = self._was_heard = self._is_resting = self._is_idle = False

    @property
    def twist(self) -> Twist | None:
        """What to send, if anything. Silence in is soon silence out, so that others may drive."""
        request = None if self._is_idle else self.request
        if request is None or request.forward <= self._allowed:
            return request
        if request.forward <= _ON_THE_SPOT:
            return request._replace(forward=self._allowed)
        share = self._allowed / request.forward
        return Twist(self._allowed, share * request.left, share * request.turn)

    @property
    def curvature(self) -> float | None:
        """That of the request, if there is one. A robot that does not drive on points straight."""
        if (request := self.request) is None:
            return None
        return request.turn / request.forward if request.forward > _ON_THE_SPOT else 0.0

    def receive(self, request: Twist, now: int) -> bool:
        """Take in the request, and return whether it is sound."""
        speed, most = math.hypot(request.forward, request.left), self._settings.max_speed
        if not (speed <= most and abs(request.turn) <= MAX_YAW_RATE):
            self._health.report(
                Fault.INVALID,
                f"steering: the speed is {speed:.6g} and the yaw rate {request.turn:.6g}, "
                f"and the limits are {most:g} m/s and {MAX_YAW_RATE:g} rad/s",
            )
            return False
        self.request, self._since = request, now
        self._was_heard, self._is_resting = True, request == REST
        self._is_idle = False
        return True

    def check(self, now: int) -> None:
        """Stop if the request is stale. A controller that has asked for rest may fall silent."""
        self._since = min(self._since or now, now)  # 0 is simulated time that has not begun
        age, timeout = (now - self._since) / 1e9, self._settings.timeout
        self._is_idle = age > 2 * timeout
        if age > timeout and not self._is_resting:
            self.request = REST
            state = f"it is {age:.2f} s old" if self._was_heard else "none has come"
            self._health.report(
                Fault.STALE_STEERING,
                f"the twist to pass on is stale: {state}, and the timeout is {timeout} s. Stopping",
            )

    def amended(self, snapshot: Snapshot) -> Snapshot:
        """Return a step's inputs with what acted, if that was the request and not our command."""
        request, before = self.request or REST, self._sent
        self._sent = min(request.forward, self._allowed)
        is_manoeuvring = request.forward <= _ON_THE_SPOT and request != REST
        self.is_slower = request.forward < self._allowed
        if not (is_manoeuvring or self.is_slower):
            return snapshot
        acted = self._settings.brakes.command((self._sent - before) / self._settings.period)
        return snapshot._replace(
            applied=acted if snapshot.applied is None else snapshot.applied,
            engaged=snapshot.engaged and not is_manoeuvring,
            doubt="the robot's own controller sets the speed",
        )

    def advance(self, command: Command, ego: EgoEstimate | None) -> None:
        """Take in the follower's command. What was not asked for must not wind up."""
        asked = max((self.request or REST).forward, 0.0)
        if ego and command.acceleration >= 0:  # so a request that dips for a moment costs no more
            asked = max(asked, ego.speed)
        self._setpoints.hold_back(asked)
        setpoint = self._setpoints.advance(command, ego)
        self._allowed = float(setpoint.speed) if setpoint else 0.0
