"""Car following: settings, models, and the follower that turns vehicle states into a command."""

from ..moved import keep_paths_in
from .command import Command, Status
from .follower import Follower
from .inputs.objects import Body, ObjectList
from .inputs.plan import Plan
from .inputs.readings import Applied, Pose, Reading
from .settings import ControllerSettings

keep_paths_in(__name__)

__all__ = [
    "Applied",
    "Body",
    "Command",
    "ControllerSettings",
    "Follower",
    "ObjectList",
    "Plan",
    "Pose",
    "Reading",
    "Status",
]
