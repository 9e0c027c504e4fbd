"""Car following: settings, models, and the follower that turns vehicle states into a command."""

from ..moved import keep_paths_in
from .command import Command, Status
from .follower import Follower
from .sensing.readings import Applied, Reading
from .settings import ControllerSettings

keep_paths_in(__name__)

__all__ = ["Applied", "Command", "ControllerSettings", "Follower", "Reading", "Status"]
