"""From topics to the follower, and when it steps. The node and a replay both go through here."""

from __future__ import annotations

from collections.abc import Callable, Collection
from typing import Any, NamedTuple

from ..following import Applied, Command, Follower, Link, Plan, Reading
from ..following.governor import Governor
from ..following.health import Fault
from ..following.inputs.steering import SteeringWatch
from ..following.settings import TWIST_OUTPUTS
from .roles import wires_for

_GATE_JITTER = 1_000_000  # ns: a clock that is further back than this has jumped


class Refusal(NamedTuple):
    """What is left of a message that could not be converted."""

    cause: str


def converted(adapt: Callable[[], Any]) -> Any:
    """Return what a call of an adapter gives, or else a `Refusal`."""
    try:
        return adapt()
    except Exception as error:  # an adapter may be the user's own
        return _refusal(error)


class Wiring:
    """Feeds and paces one follower, and calls `publish` with each command.

    The method `_on_ROLE` takes in each role's messages.

    steer: called after each sound steering.
    without: roles that nobody will send, and that must not be waited for.
    """

    def __init__(
        self,
        follower: Follower,
        publish: Callable[[Command], None],
        steer: Callable[[], None] = lambda: None,
        without: Collection[str] = (),
    ) -> None:
        self.follower, self._publish, self._steer = follower, publish, steer
        self.wires = wires_for(follower.settings)
        self._is_obeyed, self._gate_stamp = True, 0
        if "steering" in self.wires and "steering" not in without:
            if follower.settings.drive_output in TWIST_OUTPUTS:
                follower.governor = Governor(follower.settings, follower.health)
            else:
                follower.steering = SteeringWatch(follower.settings.timeout, follower.health)

    def receive(self, role: str, item: Any, now: int) -> None:
        """Deliver a converted message, and run the step that was waiting for it.

        More states may be queued behind this one, so an overdue step is left to the caller.
        """
        if self.deliver(role, item, now) and isinstance(item, Reading):
            deadline = self.follower.deadline
            if deadline is None or now < deadline:
                self.step(now)

    def deliver(self, role: str, item: Any, now: int) -> bool:
        """Hand over a converted message, or report its fault. Return whether it was taken."""
        feeds = self.wires[role].role.feeds
        if not isinstance(item, Refusal):
            try:
                getattr(self, f"_on_{role}")(item, now)
            except Exception as error:  # an adapter may return anything
                item = _refusal(error)
            else:
                return True
        if feeds:
            self.follower.refuse(feeds, item.cause)
        else:
            self.follower.health.report(Fault.INVALID, f"{role}: {item.cause}")
        return False

    def step(self, now: int, stop_waiting: bool = False) -> None:
        """Run the step that is due, if one is. Call it when the follower's deadline has come."""
        if command := self.follower.poll(now, stop_waiting):
            self._publish(command)

    def _on_tf(self, links: list[Link], now: int) -> None:
        self.follower.receive_transforms(links, now)

    def _on_tf_static(self, links: list[Link], now: int) -> None:
        self.follower.receive_transforms(links, now, is_static=True)

    def _on_plan(self, plan: Plan, now: int) -> None:
        self.follower.receive_plan(plan, now)

    def _on_ego(self, reading: Reading, now: int) -> None:
        self.follower.receive_ego(reading, now)

    def _on_lead(self, reading: Reading, now: int) -> None:
        self.follower.receive_lead(reading, now)

    _on_absent = _on_lead

    def _on_applied(self, applied: Any, now: int) -> None:
        is_gate = self.follower.settings.applied_input == "autoware"
        (self._on_gate if is_gate else self.follower.receive_applied)(applied, now)

    def _on_gate(self, acceleration: float, now: int) -> None:
        # It counts from its arrival, as the gate may pass on its source's stamp. Several
        # messages can come within one tick of /clock.
        is_same_tick = 0 <= self._gate_stamp - now < _GATE_JITTER
        self._gate_stamp = self._gate_stamp + 1 if is_same_tick else now
        acting = acceleration if self._is_obeyed else self.follower.measured_command
        self.follower.receive_applied(Applied(self._gate_stamp, acting, self._is_obeyed), now)

    def _on_mode(self, is_obeyed: bool, now: int) -> None:
        was_obeyed, self._is_obeyed = self._is_obeyed, is_obeyed
        if not (was_obeyed and is_obeyed):
            self._on_gate(self.follower.measured_command, now)

    def _on_steering(self, steering: Any, now: int) -> None:
        watch = self.follower.governor or self.follower.steering
        if watch and watch.receive(steering, now):
            self._steer()


def _refusal(error: Exception) -> Refusal:
    is_meant = isinstance(error, ValueError)
    return Refusal(str(error) if is_meant else f"the adapter failed: {error!r}")
