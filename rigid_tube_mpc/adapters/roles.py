"""Every input topic of the controller, by its role, for the node, a replay and the options."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from ..following import ControllerSettings
from .drives import DRIVES
from .plans import PLANS
from .states import ABSENCE, APPLIED, GATE, INPUTS, MODE, Input
from .transforms import TF, TF_STATIC


class Role(NamedTuple):
    """What one topic is for. The parameter `ROLE_topic`, if there is one, renames it.

    what: as a message to the user names it.
    parameter: the one whose value chooses the source.
    sources: by that value. With any other, the topic is not read.
    feeds: the follower's input, on which a refused message casts doubt.
    latched: how many messages are kept for whoever comes late, as they may be sent only once.
    depth: how many may wait to be served.
    """

    what: str
    parameter: str
    sources: Callable[[Any], Input | None]
    feeds: str = ""
    latched: int = 0
    depth: int = 10


class Wire(NamedTuple):
    """One topic of one configuration."""

    source: Input
    role: Role


def _steering(drive_output: str) -> Input | None:
    drive = DRIVES.get(drive_output)
    return drive and Input("steering", drive.type_name, lambda one, _: drive.steering_of(one))


# In the order in which queued messages are served: the states set off a step, so they come late.
ROLES = {
    "tf_static": Role("the fixed transforms", "use_tf", {True: TF_STATIC}.get, latched=100),
    "tf": Role("the transforms", "use_tf", {True: TF}.get, depth=100),
    "plan": Role("the plan", "plan_input", PLANS.get, "plan", latched=1, depth=1),
    "ego": Role("the ego's state", "ego_input", lambda kind: INPUTS["ego", kind], "ego"),
    "lead": Role("the lead's state", "lead_input", lambda kind: INPUTS["lead", kind], "lead"),
    "absent": Role("the news that there is no lead", "lead_input", lambda _: ABSENCE, "lead"),
    "applied": Role(
        "the command that really acted",
        "applied_input",
        {"applied_command": APPLIED, "autoware": GATE}.get,
        "applied",
    ),
    "mode": Role("Autoware's control mode", "applied_input", {"autoware": MODE}.get, "applied"),
    "steering": Role("the steering or the twist to pass on", "drive_output", _steering),
}


def wires_for(settings: ControllerSettings) -> dict[str, Wire]:
    """Return the inputs that the settings ask for, by role."""
    wires = {}
    for name, role in ROLES.items():
        if source := role.sources(getattr(settings, role.parameter)):
            topic = getattr(settings, f"{name}_topic", "") or source.topic
            wires[name] = Wire(source._replace(topic=topic), role)
    return wires
