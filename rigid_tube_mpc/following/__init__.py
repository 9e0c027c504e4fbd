"""Car following: settings, models, and the follower that turns vehicle states into a command."""

from ..moved import keep_paths_in
from .command import Command, Status
from .follower import Follower
from .inputs.objects import Body, ObjectList
from .inputs.plan import Plan
from .inputs.readings import Applied, Pose, Reading
from .inputs.scan import Scan
from .inputs.transforms import Link, Transform
from .settings import ControllerSettings

keep_paths_in(__name__)

__all__ = [
    "Applied",
    "Body",
    "Command",
    "ControllerSettings",
    "Follower",
    "Link",
    "ObjectList",
    "Plan",
    "Pose",
    "Reading",
    "Scan",
    "Status",
    "Transform",
]
