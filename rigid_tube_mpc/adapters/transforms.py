"""The messages of `/tf` and `/tf_static` as links between frames."""

from __future__ import annotations

from typing import Any

from ..following import ControllerSettings
from ..following.inputs.transforms import MAX_TRANSFORMS, Link, Transform
from .fields import frame_of, stamp_of
from .states import Input


def from_tf(message: Any, settings: ControllerSettings) -> list[Link]:
    """Convert a `TFMessage`. The buffer judges each link, so one cannot spoil the rest."""
    if (count := len(message.transforms)) > MAX_TRANSFORMS:
        raise ValueError(f"the message has {count} transforms, and the most is {MAX_TRANSFORMS}")
    links = []
    for one in message.transforms:
        t, q = one.transform.translation, one.transform.rotation
        transform = Transform((t.x, t.y, t.z), (q.x, q.y, q.z, q.w))
        child = str(one.child_frame_id).lstrip("/")
        links.append(Link(frame_of(one.header), child, stamp_of(one.header), transform))
    return links


TF = Input("/tf", "tf2_msgs/msg/TFMessage", from_tf)
TF_STATIC = TF._replace(topic="/tf_static")
